"""Antenna pattern files."""

from pathlib import Path

import pytest

from scenarios.files.measurements.patterns import read_pattern
from tests.support import budget, write_scenario

PATTERN = """NAME Test
GAIN 15.5 dBd
TILT ELECTRICAL
COMMENT gain at 3,5 GHz
HORIZONTAL 4
0 0.0
90 9.0
180 30.0
270 18.0
VERTICAL 4
0 1.5
10 0.0
180 25.0
350 6.5
"""
SAVED = {
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "old Mac": lambda text: text.replace("\n", "\r").lower().encode(),
    "tabs": lambda text: text.replace(" ", "\t").replace("\n", "\t\n\n").encode("utf-8-sig"),
    "decimal commas": lambda text: text.replace(".", ",").replace(" ", ";").encode(),
    "commas": lambda text: text.replace(" ", ",").encode(),
    "no unit": lambda text: text.replace(" dBd", "").encode(),
    "dBi": lambda text: text.replace("GAIN 15.5 dBd", "Gain (dBi): 17.65").encode(),
    "from -180": lambda text: text.replace("270 ", "-90 ").replace("350 ", "-10 ").encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_it_reads_the_same_however_it_was_saved(how):
    Path("a.msi").write_bytes(SAVED[how](PATTERN))
    pattern = read_pattern(Path(), "a.msi")
    assert pattern.gain_dbi == 17.65
    assert pattern.horizontal == ((0, 0), (90, 9), (180, 30), (270, 18))
    assert pattern.vertical == ((0, 1.5), (10, 0), (180, 25), (350, 6.5))


def scenario(text=PATTERN):
    Path("a.msi").write_text(text)
    keys = {"radio.model": "3gpp", "radio.draws": False, "equipment.macro.antenna": "a.msi"}
    keys["radio.nr.max_coupling_loss_db"] = 200
    site = {"id": "s", "x": 0, "y": 0, "azimuths_deg": 90, "height_m": 1.5}
    places = [(100, 0), (100, -100), (0, 100), (-100, 0)]
    points = [{"id": f"p{i}", "x": x, "y": y} for i, (x, y) in enumerate(places)]
    money = [budget("2027-01-01", 100)]
    return write_scenario(Path(), money, keys, candidates=[site], test_points=points, enbs=[])


@pytest.mark.parametrize(("tilt_deg", "vertical_db"), [("", 1.5), (5, 4.0)])
def test_its_angles_run_clockwise_and_downwards(loko, tilt_deg, vertical_db):
    def losses_db(*sets):
        flags = [word for text in sets for word in ("--set", text)]
        found = loko.json("evaluate", scenario(), "--sites", "s", "--points", *flags)
        return [row["coupling_loss_db"] for row in found["points"]]

    omni = losses_db("equipment.macro.antenna=omni", "equipment.macro.extra_gain_db=0")
    own = losses_db(f"equipment.macro.tilt_deg={tilt_deg}")
    expected_db = [17.65 - min(30, across_db + vertical_db) for across_db in (0, 4.5, 18, 30)]
    assert [a - b for a, b in zip(omni, own, strict=True)] == pytest.approx(expected_db, abs=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("90 9.0", "90 nine", "a.msi, line 7: '90 nine' is not an angle and a loss"),
        ("350 6.5\n", "", "its VERTICAL cut lacks 1 of the lines"),
        ("GAIN 15.5 dBd", "", "has no line such as GAIN"),
        ("15.5 dBd", "high", "line 2: 'GAIN high' is not a gain"),
        ("VERTICAL", "HORIZONTAL", "line 10: a second HORIZONTAL"),
        ("90 9.0", "90 -9.0", "runs from -9 to 30 dB"),
    ],
)
def test_a_broken_file_is_named_with_its_place(loko, old, new, message):
    assert message in loko.refusal("check", scenario(PATTERN.replace(old, new)))


def test_a_stored_run_can_be_judged_with_another_file(loko):
    run = loko.json("run", scenario())
    Path("a.msi").unlink()
    Path("b.msi").write_text(PATTERN.replace("15.5", "-25"))
    same, weak = (
        loko.json("replay", 1, *s) for s in ([], ["--set", "equipment.macro.antenna=b.msi"])
    )
    rates = [found["kpis"][-1]["mean_rate_mbps"] for found in (run, same, weak)]
    assert rates[0] == rates[1] > 2 * rates[2]
