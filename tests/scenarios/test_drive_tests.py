"""Logs as phones write them. Each must give the fit of the clean log."""

import shutil

import pytest

from tests.scenarios.support import FAULTS, warnings
from tests.support import read_csv, write_csv

CLEAN_FIT = pytest.approx([3.51, 12.7, 0.95], abs=0.05)
PCI = {"256257": 11, "256513": 12}


def fit(loko, *arguments):
    found = loko.json("calibrate", *arguments)
    return [found[key] for key in ("path_loss_exponent", "link_gain_db", "shadowing_db")]


@pytest.mark.parametrize("case", sorted(FAULTS.glob("survey-*")), ids=lambda case: case.name)
def test_ordinary_logs(loko, case):
    assert fit(loko, case, *case.glob("log.*")) == CLEAN_FIT


@pytest.fixture
def rows(tmp_path):
    """Sixty clean ones, of the eNBs A and B, which have a name, a number and a PCI."""
    shutil.copytree(FAULTS / "survey-pci-beside-name", tmp_path, dirs_exist_ok=True)
    sites = zip(read_csv("enbs.csv"), PCI, strict=True)
    write_csv("enbs.csv", [site | {"ECI": eci} for site, eci in sites])
    return [r for r in read_csv(FAULTS / "survey-sentinel-used/log.csv") if r["rsrp"] != "-1"]


def renamed(rows, **headings):
    return [{headings.get(key, key): cell for key, cell in row.items()} for row in rows]


@pytest.mark.parametrize(
    "odd",
    [
        *({"rsrp": code} for code in (0, -1, 1, 255, 2147483647, -140, -157, -200, -32768)),
        *({"rsrp": code} for code in (-44, -160, "NaN", "No service")),
        *({"lat": code, "lon": code} for code in ("NaN", "nan", "", 0, -1, 999, "Infinity")),
        *({"lat": code, "lon": code} for code in ("N/A", "NULL", "#VALUE!", "undefined")),
        {"lat": 91, "lon": 181},
        {"lat": 999},
        {"lat": "NaN"},
        {"lon": 0},
    ],
    ids=str,
)
def test_rows_with_no_reading_or_no_fix_are_left_out_and_counted(loko, rows, odd):
    log = write_csv("log.csv", [row | odd for row in rows[:2]] + rows)
    assert fit(loko, "scenario.toml", log) == CLEAN_FIT
    said = loko("calibrate", "scenario.toml", log)
    assert "left out 2 rows" in warnings(said)
    assert "(2 rows were left out)" in said.out


def test_levels_that_are_no_dbm_are_refused(loko, rows):
    log = write_csv("log.csv", [row | {"rsrp": 140 + int(row["rsrp"])} for row in rows])
    assert "row 2: rsrp '71' is not a received power" in loko.refusal("calibrate", ".", log)


@pytest.mark.parametrize("heading", ["Serving Cell RSRP (dBm)", "lte_rsrp", "Signal strength"])
def test_other_headings_of_the_level(loko, rows, heading):
    assert fit(loko, ".", write_csv("log.csv", renamed(rows, rsrp=heading))) == CLEAN_FIT


def test_a_bare_dbm_is_a_doubt_that_the_advice_settles(loko, rows):
    log = write_csv("log.csv", renamed(rows, rsrp="dbm"))
    assert "if it is RSRP, give --column rsrp_dbm=dbm" in warnings(loko("calibrate", ".", log))
    assert fit(loko, ".", log, "--column", "rsrp_dbm=dbm") == CLEAN_FIT
    write_csv(log, [row | {"mcc": 1} for row in read_csv(log)])
    assert fit(loko, ".", log) == CLEAN_FIT
    write_csv(log, renamed(rows, rsrp="Pegel"))
    assert "'Pegel'; name it with --column rsrp_dbm=…" in loko.refusal("calibrate", ".", log)


def weaker(rows, **cells):
    return [row | {"rsrp": int(row["rsrp"]) - 16} | cells for row in rows]


@pytest.mark.parametrize(
    ("heading", "own", "other"),
    [
        ("net_type", "LTE", "NR"),
        ("NetworkTech", "4G", "3G"),
        ("Serving Technology", "LTE", "NR"),
        ("type", "LTE", "WCDMA"),
        ("Network", "LTE", "5G"),
        ("EARFCN", 1300, 6300),
        ("Serving Cell DL EARFCN", 1300, 6300),
        ("Channel Number", 1300, 6300),
        ("Band", 3, 7),
    ],
)
def test_other_technologies_and_carriers_are_left_out(loko, rows, heading, own, other):
    mixed = weaker(rows[:40], **{heading: other}) + [row | {heading: own} for row in rows]
    log = write_csv("log.csv", mixed)
    assert fit(loko, ".", log) == CLEAN_FIT
    assert f" {other}" in warnings(loko("calibrate", ".", log))


def test_a_log_with_columns_for_each_tier(loko, rows):
    both = [
        {"lat": r["lat"], "lon": r["lon"], "nr_pci": 12, "ss_rsrp": -120}
        | {"lte_pci": PCI[r["cell"]], "lte_rsrp": r["rsrp"]}
        for r in rows
    ]
    assert fit(loko, ".", write_csv("log.csv", both), "--tier", "lte") == CLEAN_FIT


def test_the_name_that_both_files_know_is_used(loko, rows):
    log = [{"Cellname": "?", "CellID": 1, "PCI": PCI[row.pop("cell")], **row} for row in rows]
    assert fit(loko, ".", write_csv("log.csv", log)) == CLEAN_FIT
    write_csv("log.csv", [row | {"PCI": 5} for row in log])
    assert 'columns = { cell = "pci" }' in loko.refusal("calibrate", ".", "log.csv")


def test_several_operators_are_a_doubt(loko, rows):
    log = [row | {"operator": "A"} for row in rows] + weaker(rows, operator="B")
    assert "choose one with --operator" in loko("calibrate", ".", write_csv("log.csv", log)).err
    assert fit(loko, ".", "log.csv", "--operator", "A") == CLEAN_FIT


def test_the_column_that_holds_levels_is_taken(loko, rows):
    for log in (
        [{"level": 3} | row for row in renamed(rows, rsrp="signal")],
        [row | {"rsrp": 2147483647, "dbm": row["rsrp"], "mcc": 1} for row in rows],
        [row | {"power_dbm": row["rsrp"]} for row in rows],
        [row | {"power_dbm": 23} for row in rows],
        [row | {"rsrp": -120, "power_dbm": int(row["rsrp"]) + 30.79} for row in rows],
        [row | {"mcc": 1} for row in renamed(rows, rsrp="rx_power")],
        [{"NCell RSRP": -120} | row for row in renamed(rows, rsrp="Serving RSRP")],
    ):
        assert fit(loko, ".", write_csv("log.csv", log)) == CLEAN_FIT, log[0]


def test_advice_on_a_vague_power_can_be_pasted(loko, rows):
    log = write_csv("log.csv", renamed(rows, rsrp="Rx Power"))
    assert "give --column 'rsrp_dbm=Rx Power'" in warnings(loko("calibrate", ".", log))
    assert fit(loko, ".", log, "--column", "rsrp_dbm=Rx Power") == CLEAN_FIT


def test_codes_below_any_rsrp_may_outnumber_the_readings(loko, rows):
    codes = [row | {"rsrp": code} for row in rows for code in (-160, -170)]
    assert fit(loko, ".", write_csv("log.csv", codes + rows)) == CLEAN_FIT


def test_positions_that_are_all_off_the_globe_are_refused(loko, rows):
    log = write_csv("log.csv", [row | {"lat": 120.5} for row in rows])
    assert "are the two swapped" in loko.refusal("calibrate", ".", log)


def test_an_unknown_channel_is_no_carrier(loko, rows):
    log = [row | {"earfcn": 2147483647 if i < 10 else 1300} for i, row in enumerate(rows)]
    assert fit(loko, ".", write_csv("log.csv", log)) == CLEAN_FIT
    log = weaker(rows[:40], band=20, earfcn="") + [row | {"band": 3, "earfcn": ""} for row in rows]
    assert fit(loko, ".", write_csv("log.csv", log)) == CLEAN_FIT


def test_technologies_under_unknown_names_are_a_doubt(loko, rows):
    log = write_csv("log.csv", [r | {"net_type": 13} for r in rows] + weaker(rows, net_type=20))
    assert "(13, 20); choose with --where 'net_type=…'" in loko("calibrate", ".", log).err
    assert fit(loko, ".", log, "--where", "net_type=13") == CLEAN_FIT


def test_the_numbers_of_rows_are_not_those_of_sites(loko, rows):
    write_csv("enbs.csv", [site | {"id": i} for i, site in enumerate(read_csv("enbs.csv"), 1)])
    log = write_csv("log.csv", [{"id": i} | row for i, row in enumerate(rows, 1)])
    assert fit(loko, ".", log) == CLEAN_FIT
