"""Bands as inventories spell them: B20, n78, LTE 800, L1800, 3.5 GHz, an EARFCN or an NR-ARFCN.

Each becomes a technology and the round frequency that the band is known by, as in `lte-800`.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

from planner.traffic.carriers import CARRIERS
from scenarios.files.spelling.words import fold

Numbering = Literal["frequency", "channel"]  # what a column's large bare numbers are

# By band number, which LTE and NR share: its round MHz, and LTE's first and last downlink channel
# (TS 36.101, table 5.7.3-1).
_LTE_BANDS = {
    1: (2100, 0, 599),
    2: (1900, 600, 1199),
    3: (1800, 1200, 1949),
    4: (2100, 1950, 2399),
    5: (850, 2400, 2649),
    7: (2600, 2750, 3449),
    8: (900, 3450, 3799),
    11: (1500, 4750, 4949),
    12: (700, 5010, 5179),
    13: (700, 5180, 5279),
    14: (700, 5280, 5379),
    17: (700, 5730, 5849),
    18: (850, 5850, 5999),
    19: (850, 6000, 6149),
    20: (800, 6150, 6449),
    21: (1500, 6450, 6599),
    25: (1900, 8040, 8689),
    26: (850, 8690, 9039),
    28: (700, 9210, 9659),
    29: (700, 9660, 9769),
    30: (2300, 9770, 9869),
    31: (450, 9870, 9919),
    32: (1500, 9920, 10359),
    34: (2000, 36200, 36349),
    38: (2600, 37750, 38249),
    39: (1900, 38250, 38649),
    40: (2300, 38650, 39649),
    41: (2500, 39650, 41589),
    42: (3500, 41590, 43589),
    43: (3500, 43590, 45589),
    46: (5200, 46790, 54539),
    48: (3500, 55240, 56739),
    65: (2100, 65536, 66435),
    66: (2100, 66436, 67335),
    71: (600, 68586, 68935),
    72: (450, 68936, 68985),
}
_MHZ_OF_BAND = {number: mhz for number, (mhz, _, _) in _LTE_BANDS.items()}
_MHZ_OF_BAND |= {75: 1500, 77: 3500, 78: 3500, 79: 4700}
_MHZ_OF_BAND |= {257: 28000, 258: 26000, 260: 39000, 261: 28000}
_SPANS_MHZ = {
    450: (410, 470),
    600: (610, 690),
    700: (694, 790),
    800: (790, 862),
    850: (862, 895),
    900: (895, 960),
    1500: (1400, 1520),
    1800: (1700, 1880),
    1900: (1880, 1995),
    2100: (2100, 2200),
    2300: (2300, 2400),
    2600: (2496, 2690),
    3500: (3300, 4200),
    4700: (4400, 5000),
    26000: (24250, 27500),
    28000: (27500, 29500),
}
_LEAST_MHZ, _LEAST_NR_CHANNEL = 400, 100_000

_TECHNOLOGIES = {
    "nr": r"nr|5g",
    "lte": r"lte|4g|e-?utran?",
    "older": r"gsm|dcs|gprs|edge|2g|umts|wcdma|hs[du]?pa|3g|cdma|evdo|nb-?iot",
}
_LETTERS = {"n": "nr", "l": "lte", "g": "older", "d": "older", "u": "older"}
_ANY_TECHNOLOGY = re.compile(rf"(?<![\d.,])(?:{'|'.join(_TECHNOLOGIES.values())})(?!hz)")
_FILLER = re.compile(
    r"(?<![a-z])(?:[ft]dd?|dd|[fc]\d(?!\d)|n?sa|dss|sdl|dl|ca|[apr](?![a-z\d]))(?![a-z])"
)
# A sector's number after a band, and a bandwidth.
_AFTERTHOUGHT = re.compile(r"(?<=\d)[-_]\d(?![\d.,])|(?<![\d.,])(?:1[.,]4|\d\d?|100) ?mhz")
_BAND = re.compile(
    r"(?P<lead>bande?|(?:e|nr)?arfcn|[bnlgdu])? ?(?P<number>\d{1,7}(?:[.,]\d+)?) ?(?P<unit>[mg]hz)?"
)
_LONGEST = 300  # characters


class SpeltBand(NamedTuple):
    technology: str  # lte, nr or older; empty if nothing tells
    mhz: int

    @property
    def carrier(self) -> str:
        return f"{self.technology}-{self.mhz}"


@lru_cache(maxsize=1024)
def technology_in(text: str) -> str:
    """Empty where it names none, or several."""
    if fold(text) in _LETTERS:
        return _LETTERS[fold(text)]
    said = _ANY_TECHNOLOGY.findall(fold(text))
    named = [name for name, form in _TECHNOLOGIES.items() if re.search(form, " ".join(said))]
    return named[0] if len(named) == 1 else ""


@lru_cache(maxsize=4096)
def read_bands(
    text: str, technology: str = "", numbering: Numbering = "frequency"
) -> tuple[SpeltBand, ...]:
    """A cell may list several. Nothing, if any part of it is no band."""
    parts = re.split(
        r"[/+;|&]|,(?!\d{1,2}(?!\d))|\band\b", _AFTERTHOUGHT.sub("", fold(text[:_LONGEST]))
    )
    found: list[SpeltBand] = []
    for part in filter(str.strip, parts):
        # A technology holds until the next, as in LTE 800 1800 NR 3500.
        for words in filter(str.strip, _before_each_technology(part)):
            technology = (len(words) > 1 and technology_in(words)) or technology
            rest = _FILLER.sub(" ", re.sub(r"[-_()\[\]:]", " ", _ANY_TECHNOLOGY.sub(" ", words)))
            if _BAND.sub("", rest := " ".join(rest.split())).strip():
                return ()
            for match in _BAND.finditer(rest):
                if (band := _band(match, technology, numbering)) is None:
                    return ()
                found.append(band)
    told = {band.mhz for band in found if band.technology}  # as by n78 in n78 (3500 MHz)
    return tuple(dict.fromkeys(b for b in found if b.technology or b.mhz not in told))


def carriers_meant(text: str, technology: str, numbering: Numbering) -> list[str]:
    """The names that a carrier written so may have. A bare frequency may be of either tier."""
    bands = read_bands(text, technology, numbering)
    spelt = [f"{band.technology or tier}-{band.mhz}" for band in bands for tier in ("lte", "nr")]
    return [text, text.lower(), *spelt] if text else []


def _before_each_technology(text: str) -> list[str]:
    """One that only follows its bands, as in 800 LTE, stays with them."""
    starts = [match.start() for match in _ANY_TECHNOLOGY.finditer(text)]
    starts = [at for at in starts if re.search(r"\d", _ANY_TECHNOLOGY.sub("", text[at:]))]
    return [text[start:end] for start, end in zip([0, *starts], [*starts, None], strict=True)]


def _band(match: re.Match[str], technology: str, numbering: Numbering) -> SpeltBand | None:
    lead, unit, number = (
        match["lead"] or "",
        match["unit"],
        float(match["number"].replace(",", ".")),
    )
    if lead in ("b", "band", "bande") and not unit and number < _LEAST_MHZ:
        mhz, technology = _MHZ_OF_BAND.get(int(number)), technology or _usual_for_band(number)
    elif "arfcn" in lead or (not (lead or unit) and numbering == "channel"):
        mhz = _mhz_of_channel(number)
        by_number = "nr" if number >= _LEAST_NR_CHANNEL else "lte"
        technology = technology if technology == "older" else by_number
    elif unit == "ghz" or (number < 100 and not number.is_integer()):
        mhz = _round_mhz(1000 * number)
    elif number >= _LEAST_MHZ:
        mhz = _round_mhz(number)
    else:
        is_nr = lead == "n" or technology == "nr"
        is_in_hundreds = (
            match["number"].startswith("0")
            or (lead == "l" and number in (7, 8, 9, 18, 21, 23, 26))
            or (is_nr and number in (21, 35, 36, 37))
        )  # as in L08, L18 and N35
        mhz = _round_mhz(100 * number) if is_in_hundreds else _MHZ_OF_BAND.get(int(number))
        mhz = None if unit else mhz
    technology = _LETTERS.get(lead, technology)
    if technology == "older":
        return SpeltBand(technology, mhz or 0)
    return SpeltBand(technology, mhz) if mhz else None


def _usual_for_band(number: float) -> str:
    return "lte" if number in _LTE_BANDS else "nr"


def _round_mhz(mhz: float) -> int | None:
    if round(mhz) in _SPANS_MHZ:
        return round(mhz)
    return next((name for name, (low, high) in _SPANS_MHZ.items() if low <= mhz <= high), None)


def _mhz_of_channel(channel: float) -> int | None:
    """NR's raster is in TS 38.104, table 5.4.2.1-1."""
    if channel < _LEAST_NR_CHANNEL:
        bands = _LTE_BANDS.values()
        return next((mhz for mhz, first, last in bands if first <= channel <= last), None)
    if channel < 600_000:
        return _round_mhz(0.005 * channel)
    if channel < 2_016_667:
        return _round_mhz(3000 + 0.015 * (channel - 600_000))
    return _round_mhz(24250.08 + 0.06 * (channel - 2_016_667))


def numbering_of(heading: str, texts: Iterable[str]) -> Numbering:
    """1800 is a frequency or a channel. Its heading tells, or else the rest of its column."""
    if re.search(r"arfcn|chan|canal|kanal", fold(heading)):
        return "channel"
    large = {text for text in texts if text.isdecimal() and len(text) < 8 and int(text) >= 100}
    as_frequency, as_channel = (
        sum(bool(read_bands(text, "", way)) for text in large) for way in ("frequency", "channel")
    )
    return "channel" if as_channel > as_frequency else "frequency"


def are_bands(texts: list[str], has_technology: bool) -> bool:
    """Under any heading. Sectors, buildings and districts are called B1, B2 or N1, N2 too."""
    if {"b2", "n2", "l2", "u2", "g2", "d2"} & set(map(fold, texts)) or not texts:
        return False

    def is_one(text: str) -> bool:
        if re.fullmatch(r"[\d.,]+", text):
            return has_technology and text.isdecimal() and len(text) < 6 and int(text) in _SPANS_MHZ
        bands = read_bands(text)
        if re.fullmatch(r"[bn] ?\d\d?", fold(text)):  # as roads are called too
            return any(band.carrier in CARRIERS for band in bands)
        return any(band.mhz for band in bands) and (has_technology or all(b[0] for b in bands))

    named = [text for text in texts if is_one(text)]
    are_labels = all(re.fullmatch(r"[gdul]\d\d?|[bn]1", fold(text)) for text in named)
    return 2 * len(named) > len(texts) and not are_labels


def band_in_heading(heading: str) -> SpeltBand | None:
    """Of a column of flags or dates for one band, as "L800" or "On air 5G - 3500"."""
    text = fold(heading[:_LONGEST])
    start = _ANY_TECHNOLOGY.search(text) or re.fullmatch(r"[ln]\d{3,4}|n7[78]", text)
    bands = read_bands(text[start.start() :]) if start else ()
    has_frequency = re.search(r"\d{3}|n\d\d|hz", text)  # "Nr 1" is a number
    return bands[0] if len(bands) == 1 and bands[0].mhz and has_frequency else None
