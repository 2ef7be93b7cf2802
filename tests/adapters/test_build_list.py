"""`loko orders`, read back by other programs."""

import datetime as dt
import json
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pyogrio
import pytest

from tests.support import budget, event, read_csv, write_scenario
from tests.traffic import town_file

TEXTS = ["=1+1", "007", "<b>Rue & Co</b>\x0b", "2027-13-45"]
KML = "{http://www.opengis.net/kml/2.2}"


@pytest.fixture
def run(loko):
    sites = [
        {"id": f"s{i}", "lon": 3.88 + i / 300, "lat": 43.6, "Address": text, "until": None}
        | {"height_m": 20 + i, "azimuth": f"{10 * i} 200", "why": text}
        for i, text in enumerate(TEXTS)
    ]
    people = [{"lon": 3.88 + i / 600, "lat": 43.601, "zone": "ab"[i > 3]} for i in range(8)]
    keys = {"radio.model": "3gpp", "planner.method": "greedy", "rollout.build_days": 30}
    file = write_scenario(
        Path(),
        [budget("2027-01-01", 200, repeat_months=6)],
        keys,
        test_points=people,
        candidates=sites,
        enbs=[],
    )
    return loko.json("run", file, "--set", "network.candidates.keep=['address', 'why']")


def test_it_holds_what_a_builder_needs(loko, run):
    rows = {row["site"]: row for row in loko.json("orders", 1)}
    assert len(rows) == 4
    for order in run["deployments"]:
        row, i = rows[order["site"]], int(order["site"][1])
        assert all(row[key] == order[key] for key in ("ordered", "on_air", "cost", "lat", "lon"))
        assert (row["height_m"], row["azimuths_deg"]) == (20 + i, [10 * i, 200])
        assert (row["equipment"], row["zone"]) == ("macro", "ab"[i > 1])
        assert row["Address"] == row["why_"] == TEXTS[i].strip() != row["why"]


def test_a_span_picks_by_the_day_of_the_order(loko, run):
    def days(*flags):
        return [row["ordered"] for row in loko.json("orders", 1, *flags)]

    assert days("--until", "2027-01-01") == ["2027-01-01"] * 2
    assert days("--from", "2027-01-02", "--until", "2027-07-01") == ["2027-07-01"] * 2
    assert "Nothing was ordered in that span" in loko("orders", 1, "--from", "2027-08-01").out
    assert "before it begins" in loko.refusal(
        "orders", 1, "--from", "2027-08-01", "--until", "2027-01-01"
    )


def test_users_text_stays_text_in_every_format(loko, run):
    for ending in ("csv", "xlsx", "geojson", "kml"):
        loko("orders", 1, "-o", f"o.{ending}")
    wanted = {f"s{i}": text.strip() for i, text in enumerate(TEXTS)}
    assert {r["site"]: r["Address"] for r in read_csv("o.csv")} == wanted | {"s0": "'=1+1"}
    headings, *lines = openpyxl.load_workbook("o.xlsx").active.iter_rows()
    cells = [dict(zip((h.value for h in headings), line, strict=True)) for line in lines]
    assert {c["site"].value: c["Address"].value for c in cells} == wanted
    assert {c["Address"].data_type for c in cells} == {"s"}
    assert (
        isinstance(cells[0]["ordered"].value, dt.datetime)
        and "200" in cells[0]["azimuths_deg"].value
    )
    features = json.loads(Path("o.geojson").read_text())["features"]
    assert {f["properties"]["site"]: f["properties"]["Address"] for f in features} == wanted
    marks = ElementTree.parse("o.kml").iter(f"{KML}Placemark")
    assert not any("<b>" in mark.findtext(f"{KML}description") for mark in marks)
    frame = pyogrio.read_dataframe("o.kml")
    assert sorted(frame.geometry.x) == pytest.approx([3.88 + i / 300 for i in range(4)])


def test_rows_of_one_site_keep_each_of_their_texts(loko):
    rows = [
        {"id": "a", "x": 0, "y": 0, "sector": i, "Owner": owner} for i, owner in enumerate("PPQ")
    ]
    file = write_scenario(Path(), [budget("2027-01-01", 100)], candidates=rows)
    loko("run", file, "--set", "network.candidates.keep=Owner")
    assert [row["Owner"] for row in loko.json("orders")] == ["P; Q"]
    assert "bare metres" in loko.refusal("orders", "-o", "o.kml")
    assert "'Onwer'" in loko.refusal("check", file, "--set", "network.candidates.keep=Onwer")


def test_news_can_bring_a_site_with_its_own_equipment(loko):
    new = event("2027-02-01", "agreement", "new", x=5, y=5, equipment="nr-700")
    loko("run", town_file([budget("2027-02-01", 25), new, event("2027-02-01", "build", "new")]))
    assert [(o["site"], o["carrier"], o["cost"]) for o in loko.json("orders")] == [
        ("new", "nr-700", 25)
    ]
    said = loko.refusal("check", town_file([new | {"equipment": "nr-777"}]))
    assert "event 1" in said and "nr-777" in said


def test_a_run_that_stopped_early_says_so(loko):
    events = [budget("2027-01-01", 100), event("2027-03-01", "build", "s0")]
    assert loko.attempt("run", write_scenario(Path(), events, own={"s0": {"cost": 900}})).code == 2
    assert "run 1 stopped early" in loko("orders").err
