"""The fit to counters, on made-up towns whose true demand and efficiencies are known."""

from pathlib import Path

import numpy as np
import pytest

from adapters import evaluate, replan, run
from scenarios import InputError, load_scenario
from scenarios.files.measurements.counter_tables import holds_counters
from scenarios.keys.tables import TableSpec
from storage import Store
from tests.scenarios.support import warnings
from tests.support import event, write_csv
from tests.traffic import town_file

MASTS = [
    {"id": f"m{n}", "x": 450 * (n % 3) + 60 * (n // 3), "y": 450 * (n // 3) + 40 * (n % 3)}
    for n in range(9)
]
EFFICIENCY = {"lte-800": 0.55, "lte-1800": 0.85, "nr-3500": 0.22}


def city(keys=(), hot_spot=None, events=()):
    """People are even on paper. In truth, five times the demand lies around the `hot_spot`."""
    rng = np.random.default_rng(3)
    xy_m = rng.uniform(-100, 1100, (900, 2)).round()
    apart_m = np.hypot(*(xy_m - (hot_spot or (1e6, 0))).T)
    weights = 12 * (1 + 4 * np.exp(-((apart_m / 220) ** 2)))
    people = [
        {"id": f"p{n}", "x": x, "y": y, "weight": weight, "indoor": n % 2}
        for n, ((x, y), weight) in enumerate(zip(xy_m, weights, strict=True))
    ]
    enbs = [
        mast | {"equipment": "lte-800 lte-1800" + (" nr-3500" if n % 2 == 0 else "")}
        for n, mast in enumerate(MASTS)
    ]
    offers = [mast | {"equipment": "lte-2600 nr-700"} for mast in MASTS]
    offers.append({"id": "roof", "x": 680, "y": 250, "equipment": "nr-3500 lte-1800"})
    return town_file(events, dict(keys), test_points=people, enbs=enbs, candidates=offers)


def cells_of(file, sites=(), **more):
    return evaluate(load_scenario(file), sites, **more).cells


def counters(cells, *columns):
    kept = ("site", "carrier", "sector", "traffic_mbps", *columns)
    return write_csv("counters.csv", [{name: cell[name] for name in kept} for cell in cells])


def off(cells, truth, figure):
    found, true = (np.array([cell[figure] for cell in each]) for each in (cells, truth))
    return np.abs(found - true).sum() / true.sum()


@pytest.mark.parametrize("hot_spot", [(700, 300), (200, 800), (500, 500)])
@pytest.mark.slow
def test_the_fitted_demand_stays_with_its_places_and_grows(hot_spot):
    growth = {"traffic.gb_per_month": {"2027-01-01": 10, "2027-12-31": 20}}
    later = {"sites": ["roof/nr-3500", "roof/lte-1800", "m4/lte-2600"], "at": "2027-12-31"}
    truth, then = cells_of(city(growth, hot_spot)), cells_of(city(growth, hot_spot), **later)
    assert off(cells_of(city(growth), **later), then, "load") > 0.2
    fitted = city(growth | {"network.counters": str(counters(truth))})
    assert off(cells_of(fitted), truth, "traffic_mbps") < 0.01
    assert off(cells_of(fitted, **later), then, "load") < 0.08


@pytest.mark.parametrize(("gb", "noise"), [(10, 0), (10, 0.05), (30, 0), (45, 0)])
def test_it_finds_each_carriers_efficiency(loko, gb, noise):
    true = {f"carriers.{name}.efficiency": share for name, share in EFFICIENCY.items()}
    truth, rng = (
        cells_of(city(true | {"traffic.gb_per_month": gb}, (700, 300))),
        np.random.default_rng(0),
    )
    for cell in truth:
        cell["traffic_mbps"] *= 1 + noise * rng.normal()
        cell["load"] = min(1, cell["load"] * (1 + noise * rng.normal()))
    fit = loko.json("calibrate", city(), counters(truth, "load"))
    assert fit["efficiency"] == pytest.approx(EFFICIENCY, rel=0.08)
    assert fit["load_error_after"] < 0.08 < fit["load_error_before"]


def test_an_operators_export_gives_what_the_plain_table_does(loko):
    truth = cells_of(city({"carriers.lte-800.efficiency": 0.5}, (700, 300)))
    plain = loko.json("calibrate", city(), counters(truth, "load"))
    bands = {"lte-800": "L800", "lte-1800": "B3", "nr-3500": "n78"}
    lines = [
        "Busy hour report",
        "",
        "Site;Band;Sector;UL Traffic (GB);DL Traffic (GB);DL PRB Usage",
    ]
    lines += [
        f"{c['site']};{bands[c['carrier']]};{c['sector'] + 1};0,1;{c['traffic_mbps'] * 0.45:.6f};"
        f"{100 * c['load']:.5f}%".replace(".", ",")
        for c in truth
    ]
    Path("export.csv").write_text("\n".join([*lines, "m0;L900;1;;;", "Total;;;9;99;"]))
    export = loko.json("calibrate", "scenario.toml", "export.csv")
    assert export["efficiency"] == pytest.approx(plain["efficiency"], rel=1e-3)
    assert export["demand_factor"] == pytest.approx(plain["demand_factor"], rel=1e-3)
    assert (export["only_in_counters"], export["only_in_network"]) == (["Total"], [])


def test_it_lists_what_it_cannot_match(loko):
    truth = [c for c in cells_of(city()) if (c["site"], c["carrier"]) != ("m8", "lte-800")]
    truth[0]["traffic_mbps"] = 5000
    table = counters([*truth, truth[1] | {"site": "elsewhere"}])
    fit = loko.json("calibrate", city(), table)
    assert "m0 lte-800 0" in fit["unmatched"] and len(fit["unmatched"]) < 10
    assert (fit["only_in_counters"], fit["only_in_network"]) == (
        ["elsewhere lte-800 1"],
        ["m8 lte-800"],
    )
    assert fit["not_fitted"] == list(fit["efficiency"])
    shown = loko("calibrate", city(), table)
    assert "m0 lte-800 0" in shown.out and "do not trust" in warnings(shown)
    said = warnings(loko("evaluate", city({"network.counters": str(table)})))
    assert all(name in said for name in ("m0 lte-800 0", "elsewhere", "m8 lte-800"))


def test_counters_of_whole_stations_on_a_day_before_the_start():
    keys, stations = {"demand.growth_per_year": 1.0}, {}
    truth = cells_of(city(hot_spot=(700, 300)))
    for cell in truth:
        own = stations.setdefault((cell["site"], cell["carrier"]), {"traffic_mbps": 0})
        own |= {"site": cell["site"], "carrier": cell["carrier"]}
        own["traffic_mbps"] += cell["traffic_mbps"] / 2
    table = {"file": str(write_csv("stations.csv", list(stations.values()))), "date": "2026-01-01"}
    fitted = cells_of(city(keys | {"network.counters": table}))
    for (site, carrier), own in stations.items():
        found = sum(
            c["traffic_mbps"] for c in fitted if (c["site"], c["carrier"]) == (site, carrier)
        )
        assert found == pytest.approx(2 * own["traffic_mbps"], rel=0.1)


def test_a_stored_run_keeps_its_fit_when_a_replan_changes_the_traffic():
    truth = cells_of(city(hot_spot=(700, 300)))
    moment = [event("2027-03-01", "demand", factor=1)]
    scenario = load_scenario(city({"network.counters": str(counters(truth))}, events=moment))
    Path("counters.csv").unlink()
    with Store("runs.db", create=True) as store:
        first = run(scenario, store)
        fork = replan(store, first, "2027-06-01", overrides={"traffic.gb_per_month": 40})
        offered = [store.kpis(each)[-1]["offered_gbps"] for each in (first, fork)]
    assert offered[0] == pytest.approx(sum(c["traffic_mbps"] for c in truth) / 1000, rel=0.03)
    assert offered[1] == pytest.approx(2 * offered[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("site,carrier,traffic\nm0,lte-800,3", "'traffic' states no unit"),
        ("site,carrier,load\nm0,lte-800,3", "no column for the busy hour's traffic"),
        ("site,carrier,traffic_gb\nm0,L800,3\nm0,L800,4", "row 3: counts m0 L800 again"),
        ("site,carrier,traffic_gb\nzz,L800,3", "no row with traffic names a cell"),
    ],
)
def test_bad_counters(text, message):
    Path("counters.csv").write_text(text)
    with pytest.raises(InputError, match=f"counters.csv.*{message}"):
        load_scenario(town_file(keys={"network.counters": "counters.csv"}))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("site,carrier,sector,traffic_mbps", "S1,lte-800,{n},{n}"),
        ("site,carrier,sector,traffic_mbps", "s1,lte-800,S1_{n},{n}"),
        ("site,carrier,sector,traffic_mbps", "S1,lte-800,{later},{n}"),
        ("ID,LNBTS name,Tech Layer,Sector,Traffic (MB/s)", "{n},S1,L800,{n},{eighth}"),
        ("ERBS,EUtranCellFDD,DL PRB Available,DL Traffic (Mbit/s)", "S1,cell-{n},50,{n}"),
    ],
)
def test_counters_find_the_sectors_as_the_register_has_them(header, row):
    cells = [
        {"id": "S1", "x": 0, "y": 0, "band": "L800", "sector": s, "cell": f"cell-{n}", "azimuth": a}
        for n, s, a in ((1, "A", 350), (2, "B", 110), (3, "C", 230))
    ]
    rows = [row.format(n=n, later=n + 3, eighth=n / 8) for n in (1, 2, 3)]
    Path("counters.csv").write_text("\n".join([header, *rows]))
    scenario = load_scenario(town_file(keys={"network.counters": "counters.csv"}, enbs=cells))
    found = [(c.sector, c.traffic_mbps, c.load) for c in scenario.territory.counters.rows]
    assert found == [(2, 1, None), (0, 2, None), (1, 3, None)]


def test_a_drive_test_that_logs_resource_blocks_is_no_table_of_counters():
    Path("drive.csv").write_text("x,y,site,Level,DL PRB\n0,0,m0,-80,12")
    assert not holds_counters(Path("drive.csv"), TableSpec(file="drive.csv"))
