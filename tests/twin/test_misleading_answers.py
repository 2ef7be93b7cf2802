"""What would mislead is said, with the way out."""

import datetime as dt
import re
from pathlib import Path

import pandas as pd
import pytest

from adapters import replan, run
from scenarios import InputError, load_scenario, make_scenario
from storage import Store
from tests.scenarios.support import FAULTS, warnings
from tests.support import budget, write_csv, write_scenario

VILLAGES = [{"id": f"v{i}", "x": 20_000 * i, "y": 0, "weight": 10} for i in range(10)]
MASTS = [{"id": f"m{i}", "x": 20_000 * i, "y": -200} for i in range(10)]


def country(candidates, money, tail):
    """Each mast serves one village, and six have LTE."""
    keys = {"radio.model": "3gpp", "radio.draws": False, "planner.tail": tail}
    tables = {"test_points": VILLAGES, "enbs": MASTS[:6], "candidates": MASTS[:candidates]}
    return write_scenario(Path(), [budget("2027-01-01", money)], keys, **tables)


@pytest.mark.parametrize(
    ("candidates", "money", "tail", "is_flat"),
    [(7, 1000, 0.2, True), (10, 100, 0.2, True), (10, 400, 0, False), (7, 1000, 0.5, False)],
)
def test_a_flat_objective_is_named_before_the_work(loko, candidates, money, tail, is_flat):
    file = country(candidates, money, tail)
    for command in (["check"], ["plan", "--budget", money], ["run"]):
        said = warnings(loko(*command, file))
        assert ("40 % of the people have no service" in said) == is_flat
        assert ("coverage alone leaves 30 % without it" in said) == is_flat


@pytest.mark.parametrize(("tail", "is_flat"), [(0.2, True), (0.5, False)])
def test_a_run_that_ends_flat_says_so(loko, tail, is_flat):
    notes = " ".join(loko.json("run", country(7, 1000, tail))["notes"])
    assert ("still have no service" in notes) == is_flat


def test_the_advised_tail_tells_plans_apart(loko):
    def gain(*flags):
        before, after = (loko.json("evaluate", file, "--sites", s, *flags) for s in ("", "m6"))
        return after["kpis"]["objective"] - before["kpis"]["objective"]

    file = country(7, 1000, 0.2)
    (tail,) = re.findall(r"planner\.tail = ([\d.]+)", loko("check", file).err)
    assert gain() == 0 < gain("--set", f"planner.tail={tail}")


def test_stations_that_come_later_are_named_and_can_be_played(loko):
    register = [
        {"id": "old", "x": 0, "y": 0, "on_air": "2020-01-01"},
        {"id": "new", "x": 900, "y": 0, "on_air": "2027-08-01"},
    ]
    said = warnings(loko("check", write_scenario(Path(), gnbs=register)))
    assert re.search(r"on_air .* is later for 1 site: new\. .*`loko sync", said)
    assert not warnings(loko("run", write_scenario(Path(), gnbs=register[:1])))
    played = loko.json("sync", 1, write_csv("register.csv", register), "--at", "2027-12-31")
    gnbs = {day["date"]: day["gnbs"] for day in played["kpis"]}
    assert (gnbs["2027-07-01"], gnbs["2027-08-01"]) == (1, 2)


def test_a_candidate_that_is_on_air_can_be_skipped(loko):
    file = write_scenario(Path(), gnbs=[{"id": "s1", "x": 0, "y": 0}])
    (setting,) = re.findall(r"network\.\w+ = true", loko.refusal("check", file))
    found = loko.json("check", file, "--set", setting)
    assert (found["candidates"], found["gnbs"]) == (7, 1)


def test_a_note_names_the_column_that_told_the_technology(loko):
    rows = [{"x": 9 * i, "y": 0, "Technology": "", "5G date": f"202{i}-01-01"} for i in range(2)]
    said = loko("sites", write_csv("s.csv", rows), "--radio", "nr").out
    assert "radio from '5G date'" in said
    assert "on_air from '5G date'" in said


def test_an_antenna_that_points_backwards_is_named(loko):
    said = warnings(loko("check", FAULTS / "pattern-off-axis"))
    assert "panel.msi: its HORIZONTAL cut has its least loss at 180°" in said


def test_from_python_unused_columns_are_named_and_an_index_is_read(caplog):
    roofs = pd.DataFrame({"id": [11, 22], "element": ["node", "way"], "x": [0, 500], "y": [0, 0]})
    network = {"test_points": VILLAGES[:1], "candidates": roofs.set_index(["element", "id"])}
    assert list(make_scenario(network=network).sites) == ["11", "22"]
    assert "unused columns: 'element'" in caplog.text
    load_scenario(write_scenario(Path(), own={"s0": {"Landlord": "Mill"}}))
    assert "candidates.csv, as candidates: unused columns: 'Landlord'" in caplog.text


def test_from_python_a_day_may_be_text():
    with Store("loko.db", create=True) as store:
        run(load_scenario(write_scenario(Path())), store)
        for at in ("2027-06-01", dt.datetime(2027, 6, 1, 12), pd.Timestamp("2027-06-01")):
            replan(store, 1, at)
            assert store.runs()[-1]["forked_on"] == "2027-06-01"
        with pytest.raises(InputError, match="at: 'June' is not a date"):
            replan(store, 1, "June")
