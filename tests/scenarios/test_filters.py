"""Rows are kept or dropped by any column's value."""

import pytest

from scenarios import load_scenario
from tests.scenarios.support import FAULTS, column, file_with, warnings
from tests.support import write_scenario

MASTS = """\
id;lat;lon;État;GHz;Code
a;1;2;En service;3,50;007
b;2;2;EN  SERVICE;0,7;7
c;3;2;Projet;3,5;7
d;4;2;;2,1;8
"""


def flags(conditions):
    return [word for condition in conditions for word in ("--where", condition)]


@pytest.mark.parametrize(
    ("conditions", "kept"),
    [
        (["etat=en service"], "ab"),
        (["État=Projet", "État=En service"], "abc"),
        (["État=En service", "GHz=3.5"], "a"),
        (["État="], "d"),
        (["Code=7"], "bc"),
        (["5=3,5"], "ac"),
        (["État != Projet"], "abd"),
        (["État!=Projet", "État!=", "GHz=0.7"], "b"),
    ],
)
def test_where(loko, conditions, kept):
    assert column(loko.json("sites", file_with(MASTS), *flags(conditions)), "id") == list(kept)


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        (["État=Actif"], "no row has 'Actif' under 'État', only '', 'En service', 'Projet'"),
        (["Etats=Projet"], "has no column 'Etats'; did you mean 'État'?"),
        (["État=Projet", "Code=8"], "no row passes where"),
        (["GHz>=3.5"], "expected HEADING=VALUE or HEADING!=VALUE"),
        (["Projet"], "expected HEADING=VALUE"),
    ],
)
def test_a_filter_that_cannot_be_meant_is_refused(loko, conditions, message):
    assert message in loko.refusal("sites", file_with(MASTS), *flags(conditions))


@pytest.mark.parametrize("conditions", [["État=Projet", "État=Porjet"], ["État!=Porjet"]])
def test_a_value_that_no_row_has_is_named(loko, conditions):
    assert "no row has 'Porjet'" in warnings(loko("sites", file_with(MASTS), *flags(conditions)))


def test_a_filtered_column_counts_as_used(loko):
    said = loko("sites", FAULTS / "unused-columns.csv", "--where", "Status=Active")
    assert "1 places from 2 rows; filtered out 1 row." in said.out


def test_rows_that_are_dropped_are_not_checked(loko):
    file = file_with("id,lat,lon,cost,Status\na,1,2,5,Live\na,north,2,ask,Gone")
    assert loko.json("sites", file, "--where", "Status!=Gone") == [
        {"id": "a", "lat": 1, "lon": 2, "cost": 5}
    ]


@pytest.mark.parametrize(
    ("keys", "kept"),
    [
        ({"where": {"Status": ["Live", "Planned"], "Phase": 2}}, ["s1", "s2"]),
        ({"where": {"Leased": True}}, ["s0", "s2"]),
        ({"where_not": {"Status": "Live"}}, ["s2", "s3"]),
    ],
)
def test_a_scenarios_table_is_filtered(tmp_path, keys, kept):
    cells = [("Live", 1, "TRUE"), ("Live", 2, "FALSE"), ("Planned", 2, "TRUE"), ("Gone", 2, "")]
    own = {
        f"s{i}": dict(zip(("Status", "Phase", "Leased"), row, strict=True))
        for i, row in enumerate(cells)
    }
    table = {"network.candidates": {"file": "candidates.csv"} | keys}
    scenario = load_scenario(write_scenario(tmp_path, [], table, sites=4, own=own))
    assert [site.id for site in scenario.territory.candidates] == kept


def test_a_value_that_nearly_matches_is_named(loko):
    file = file_with("lat,lon,Status\n1,2,In use\n2,2,in-use.\n3,2,Gone")
    said = loko("sites", file, "--where", "Status=In use")
    assert "'Status' also holds 'in-use.', which" in warnings(said)
