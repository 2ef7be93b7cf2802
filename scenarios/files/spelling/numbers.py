"""Numbers with decimal points or commas, thousands marks and currency signs."""

import re

from scenarios.files.spelling.words import as_figures

_NOISE = re.compile(
    r"^(?:EUR|USD|GBP|CHF|PLN)|(?:EUR|USD|GBP|CHF|PLN|zł)$"
    r"|(?<![\d€$£¥])[€$£¥]++|(?<=\d)[€$£¥]++(?!\d)"  # not between digits: 12€50 is no 1250
)
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[\s'’]\d{3})+(?:[.,]\d+)?")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{other}\d{{2,3}})*\{other}\d{{3}})(?:\{mark}\d*)?"
        rf"|\{mark}\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_LARGEST = 1e300  # leaves room to convert its unit


def number_readings(cell: object) -> dict[str, float]:
    """The cell's value under each decimal mark that fits it. None fits a word."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return dict.fromkeys(".,", float(cell)) if abs(cell) < _LARGEST else {}
    text = _NOISE.sub("", as_figures(cell)).strip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    if _SPACED.fullmatch(text):
        text = re.sub(r"[\s'’]", "", text)
    readings = {
        mark: float(text.replace(other, "").replace(mark, "."))
        for mark, other in (".,", ",.")
        if _FORMS[mark].fullmatch(text)
    }
    return {mark: value for mark, value in readings.items() if abs(value) < _LARGEST}
