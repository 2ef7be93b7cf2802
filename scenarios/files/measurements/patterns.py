"""Antenna patterns in the text format of MSI and Planet: a gain, and two cuts of losses."""

import logging
import re
from pathlib import Path

from planner.radio.equipment import Pattern
from scenarios.errors import InputError
from scenarios.files.formats.text import read_text
from scenarios.limits import MOST_PATTERN_BYTES

log = logging.getLogger("scenarios")

_DIPOLE_DBI = 2.15
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d+)?"
# \W*+ gives nothing back, or a long run of punctuation would be tried at every cut.
_GAIN = re.compile(rf"gain\W*?(?:(db[di]?)\W*?)?({_NUMBER})\W*+(db[di]?)?\W*+")
_CUT = re.compile(r"(horizontal|vertical)\W*+(\d{1,9})?(?:[.,]0+)?\W*+")
_PAIR = re.compile(rf"({_NUMBER})°?(?:[\s;]+|\s*,\s*)({_NUMBER})(?:\s*db)?")
_PLAIN_SIGNS = str.maketrans('"−–', " --")
_HIGHEST_DBI = 60
_USUAL_PEAK_WITHIN_DEG = {"horizontal": 15, "vertical": 25}  # a beam is tilted, but seldom turned
_MAIN_BEAM_DB = 1.5

Cut = dict[float, float]


def read_pattern(folder: Path, file: str) -> Pattern:
    path = folder / file
    gain_dbi, cut = None, None
    cuts: dict[str, Cut] = {}
    promised: dict[str, int] = {}
    lines = read_text(path, None, MOST_PATTERN_BYTES).splitlines()
    for number, written in enumerate(lines, 1):
        line = " ".join(written.lower().translate(_PLAIN_SIGNS).split()).strip(" ;,")
        place = f"{path}, line {number}"
        if heading := _CUT.fullmatch(line):
            if (cut := heading[1]) in cuts:
                raise InputError(f"{place}: a second {cut.upper()}; keep one pattern in a file")
            cuts[cut], promised[cut] = {}, int(heading[2] or 0)
        elif re.match(r"gain(?![a-z_])", line):
            gain_dbi = _gain_dbi(line, f"{place}: {written.strip()[:60]!r}")
        elif cut and re.match(r"[-+.\d]", line):
            _add(cuts[cut], line, f"{place}: {written.strip()[:60]!r}")
            promised[cut] -= 1
    for name in ("horizontal", "vertical"):
        if not cuts.get(name):
            raise InputError(f"{path}: has no {name.upper()} cut; is it an MSI or Planet file?")
        if promised[name] > 0:
            raise InputError(
                f"{path}: its {name.upper()} cut lacks {promised[name]} of the lines that it "
                "announces; is the file cut short?"
            )
    if gain_dbi is None:
        raise InputError(f"{path}: has no line such as GAIN 15.5 dBi")
    losses = {name: _losses(cuts[name], name, path) for name in _USUAL_PEAK_WITHIN_DEG}
    for name, by_angle in losses.items():
        _warn_if_off_axis(by_angle, name, path)
    return Pattern(file, gain_dbi, losses["horizontal"], losses["vertical"])


def _gain_dbi(line: str, place: str) -> float:
    if not (match := _GAIN.fullmatch(line)) or abs(_number(match[2])) > _HIGHEST_DBI:
        raise InputError(f"{place} is not a gain such as GAIN 15.5 dBi, or dBd")
    reference_dbi = 0 if "dbi" in (match[1], match[3]) else _DIPOLE_DBI
    return round(_number(match[2]) + reference_dbi, 9)


def _add(cut: Cut, line: str, place: str) -> None:
    pair = _PAIR.fullmatch(line)
    if not pair or abs(_number(pair[1])) > 360 or abs(_number(pair[2])) > 1000:
        raise InputError(f"{place} is not an angle and a loss in dB")
    angle_deg, loss_db = _number(pair[1]), _number(pair[2])
    if angle_deg in cut:
        raise InputError(f"{place} repeats the angle {angle_deg:g}")
    cut[angle_deg] = loss_db


def _losses(cut: Cut, name: str, path: Path) -> tuple[tuple[float, float], ...]:
    sign = 1
    if min(cut.values()) < -1:
        if max(cut.values()) > 1:
            raise InputError(
                f"{path}: its {name.upper()} cut runs from {min(cut.values()):g} to "
                f"{max(cut.values()):g} dB; expected losses below the gain, from 0 upwards"
            )
        log.warning("%s: its %s cut is negative; taken as losses", path, name.upper())
        sign = -1
    # Twice, as the remainder of an angle a hair below 0 rounds to 360.
    by_angle = {angle % 360 % 360: sign * value for angle, value in reversed(cut.items())}
    return tuple(sorted(by_angle.items()))


def _warn_if_off_axis(losses: tuple[tuple[float, float], ...], name: str, path: Path) -> None:
    """The model points the pattern's 0° along the sector's azimuth, at the horizon."""
    off_axis = [(abs((angle + 180) % 360 - 180), angle, loss_db) for angle, loss_db in losses]
    least_db = min(loss_db for _, loss_db in losses)
    ahead_db = [loss_db for off, _, loss_db in off_axis if off <= _USUAL_PEAK_WITHIN_DEG[name]]
    if min(ahead_db, default=least_db) > least_db + _MAIN_BEAM_DB:
        peak_deg = min(angle for _, angle, loss_db in off_axis if loss_db == least_db)
        log.warning(
            "%s: its %s cut has its least loss at %g°, but 0° is what points along a sector's "
            "azimuth. If the main beam should point there, take %g off that cut's angles. If the "
            "numbers are gains, write them as losses below the peak",
            *(path, name.upper(), peak_deg, peak_deg),
        )


def _number(text: str) -> float:
    return float(text.replace(",", "."))
