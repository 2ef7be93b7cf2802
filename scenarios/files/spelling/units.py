"""The units that a heading or a cell may state, and the way from each to its role's own."""

import re
from collections.abc import Callable
from functools import lru_cache
from math import degrees
from typing import TypeAlias

from scenarios.files.spelling.words import fold

Unit: TypeAlias = Callable[[float], float]


def unchanged(value: float) -> float:
    return value


def _times(factor: float) -> Unit:
    return lambda value: value * factor


def _decibels_over(reference_w: float) -> Unit:
    return lambda level_db: reference_w * 10 ** (min(level_db, 300) / 10)


_CURRENCY = (
    r"(?:[€$£¥]|us\$|euros?|dollars?|zl"
    r"|eur|usd|gbp|chf|pln|jpy|cny|inr|cad|aud|sek|nok|dkk|brl|zar)"
)
_THOUSANDS = r"(?:k|thousands?(?:of)?|tsd|tausend|milliers?(?:d'?)?|miles|tys|[x×]?1?'?000'?s?)"
_MILLIONS = r"(?:millions?(?:of|d'?)?|millionen|mio|mln|mn)"
_ABOVE_GROUND = r"(?:agl|aboveground(?:level)?)"
_ABOVE_SEA = (
    r"(?:a?m?sl|above(?:mean|the)?(?:sealevel|geoid|ellipsoid)|aod|ahd|nap|ngf|u(?:ber)?(?:nh?n|m)"
    r"|navd(?:88)?|ngvd(?:29)?|egm(?:96|2008)|snm|slm|npm)"
)
_METRES = r"met(?:res?|ers?|ern|ros?|ri)"
_FEET = r"(?:ft|feet|foot|pieds?|fuss)"
_US_SURVEY, _INTERNATIONAL = r"(?:us|(?:us)?survey)", r"(?:intl?|international)"

_LENGTHS = {
    rf"m|{_METRES}": unchanged,
    rf"{_INTERNATIONAL}?{_FEET}|{_FEET}{_INTERNATIONAL}|'": _times(0.3048),
    rf"{_US_SURVEY}{_FEET}|{_FEET}{_US_SURVEY}|sft": _times(1200 / 3937),
    rf"dm|de[cz]i{_METRES}": _times(0.1),
    rf"cm|[cz]enti{_METRES}": _times(0.01),
    rf"mm|mill?i{_METRES}": _times(0.001),
    rf"km|kilo{_METRES}": _times(1000),
    r"yds?|yards?": _times(0.9144),
    r"mi|miles?": _times(1609.344),
}
_HEIGHTS = {f"{_ABOVE_GROUND}?(?:{name}){_ABOVE_GROUND}?": unit for name, unit in _LENGTHS.items()}
_HEIGHTS[r"in|inch(?:es)?"] = _times(0.0254)
_ALTITUDES = {f"(?:{name}){_ABOVE_SEA}?": unit for name, unit in _HEIGHTS.items()}
_POWERS = {
    r"w|watts?": unchanged,
    r"kw|kilowatts?": _times(1000),
    r"mw|milliwatts?": _times(0.001),
    r"dbm": _decibels_over(0.001),
    r"dbw": _decibels_over(1),
}
_LEVELS = {r"dbm": unchanged, r"dbw": lambda level_dbw: level_dbw + 30}
_MONEY = {
    _CURRENCY: unchanged,
    rf"{_CURRENCY}?{_THOUSANDS}{_CURRENCY}?|t{_CURRENCY}": _times(1e3),
    rf"{_CURRENCY}?{_MILLIONS}{_CURRENCY}?|m{_CURRENCY}|{_CURRENCY}m": _times(1e6),
}
_TIMES = {
    r"d|days?|jours?|tage": unchanged,
    r"wks?|weeks?|semaines?|wochen": _times(7),
    r"months?|mois|monate": lambda months: round(months * 365.25 / 12),
}
_ANGLES = {r"°|deg|degrees?": unchanged, r"rad|radians?": degrees, r"gon": _times(0.9)}
# To Mbit/s. A volume is that of the busy hour.
_PREFIXES = {"k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6, "ki": 2**10 / 1e6, "mi": 2**20 / 1e6}
_PREFIXES |= {"gi": 2**30 / 1e6, "ti": 2**40 / 1e6}
_TRAFFIC = {
    prefix + name: _times(size * mbps)
    for prefix, size in _PREFIXES.items()
    for name, mbps in (
        (r"(?:bps|b(?:its?)?/s(?:ec)?)", 1),
        (r"bits?(?:/h)?", 1 / 3600),
        (r"(?:b|bytes?|o)(?:/h)?", 8 / 3600),
    )
}

_UNITS: dict[str, dict[str, Unit]] = {
    **dict.fromkeys(("height_m", "building_height_m"), _HEIGHTS | {_ABOVE_GROUND: unchanged}),
    "altitude_m": _ALTITUDES,
    "weight": {_THOUSANDS: _times(1e3), _MILLIONS: _times(1e6)},
    **dict.fromkeys(("max_bias_m", "radius_m", "x", "y"), _LENGTHS),
    **dict.fromkeys(("power_w", "power_draw_w"), _POWERS),
    **dict.fromkeys(("cost", "opening_cost", "amount"), _MONEY),
    **dict.fromkeys(("build_days", "days"), _TIMES),
    **dict.fromkeys(("lat", "lon", "azimuths_deg", "tilt_deg"), _ANGLES),
    "traffic_mbps": _TRAFFIC,
    **dict.fromkeys(("power_dbm", "rsrp_dbm"), _LEVELS),
}
_FEET_AND_INCHES = re.compile(r"\s*(\d{1,4})\s*(?:['’′]|ft)[\s-]*(\d\d?)\s*(?:[\"”″]|''|in)?\s*")
_NUMBER_AND_UNIT = re.compile(r"([-+−]?[\d.,\s]*\d)\s*([^\d]+)")


def compact(text: str) -> str:
    """As `squash`, but with the signs that belong to units."""
    return re.sub(r"[^\w€$£¥'°×%/]|_", "", fold(text).replace("’", "'").replace("′", "'"))


@lru_cache(maxsize=4096)
def unit_named(text: str, role: str) -> Unit | None:
    name = compact(text)
    lead = (
        "(?:in|en)?" if role in ("cost", "opening_cost", "amount") else "(?:in|en|/)?"
    )  # cost/km is no cost
    units = _UNITS.get(role, {}).items()
    return next((unit for form, unit in units if re.fullmatch(f"{lead}(?:{form})", name)), None)


def split_unit(cell: object, role: str) -> tuple[object, Unit | None]:
    """A cell such as "100 ft" as its number and its unit. Any other comes back whole."""
    if isinstance(cell, str) and "height" in role and (mixed := _FEET_AND_INCHES.fullmatch(cell)):
        return int(mixed[1]) + int(mixed[2]) / 12, unit_named("ft", role)
    match = _NUMBER_AND_UNIT.fullmatch(cell.strip()) if isinstance(cell, str) else None
    unit = unit_named(match[2], role) if match else None
    return (match[1], unit) if match and unit else (cell, None)


def convert(value: float, unit: Unit) -> float:
    """Rounded, so that 0.07 km is 70 m and not a hair over."""
    return value if unit is unchanged else float(f"{unit(value):.12g}")
