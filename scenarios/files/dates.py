"""Dates in their usual spellings. The day counts as written: a time or zone after it is ignored."""

import datetime as dt
import re

from scenarios.files.words import as_text, words

DAY_FIRST, MONTH_FIRST = "day-first", "month-first"

_TIME = re.compile(
    r"(?:(?:T|,?\s+)\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?\s*(?:[AaPp][Mm])?\s*(?:[A-Z]{1,4})?"
    r"(?:[+-]\d{2}(?::?\d{2})?)?|T\d{6}Z?|Z|(?<=\d{4}-\d\d-\d\d)[+-]\d\d:\d\d)$"
)
_MONTHS = (
    "january janvier januar enero gennaio",
    "february fevrier februar febrero febbraio",
    "march mars marz marzo mrz",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juin juni junio giugno",
    "july juillet juli julio luglio",
    "august aout agosto",
    "september septembre septiembre settembre",
    "october octobre oktober octubre ottobre",
    "november novembre noviembre",
    "december decembre dezember diciembre dicembre",
)
_WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?")
_SPREADSHEET_EPOCH = dt.date(1899, 12, 30)


def date_readings(cell: object) -> dict[str, dt.date]:
    """The cell's date under each order of day and month that fits it."""
    if isinstance(cell, dt.datetime):
        cell = cell.date()
    if isinstance(cell, dt.date):
        return {DAY_FIRST: cell, MONTH_FIRST: cell} if _is_plausible(cell.year) else {}
    text = _TIME.sub("", as_text(cell))
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):  # a spreadsheet's count of days
        return date_readings(_SPREADSHEET_EPOCH + dt.timedelta(int(text[:5])))
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"\d+|[a-z]+", " ".join(words(re.sub("[年月日]", " ", text))))
    parts = [
        p
        for p in parts
        if not _WEEKDAY.fullmatch(p) and p not in ("st", "nd", "rd", "th", "de", "er")
    ]
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        orders = [(first, second, third)] * 2
    elif first.isalpha() or second.isalpha():
        orders = [(third, first, second) if first.isalpha() else (third, second, first)] * 2
    else:
        orders = [(third, second, first), (third, first, second)]
    days = zip((DAY_FIRST, MONTH_FIRST), (_date(*order) for order in orders), strict=True)
    return {order: day for order, day in days if day}


def _is_plausible(year: int) -> bool:
    return 1900 <= year < 3000 or year == 9999  # which is how databases write "for ever"


def _date(year: str, month: str, day: str) -> dt.date | None:
    if month.isalpha():
        named = [i for i, names in enumerate(_MONTHS, 1) if f" {month}" in f" {names}"]
        month = str(named[0]) if len(named) == 1 and len(month) >= 3 else ""
    try:
        full_year = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 80 else 1900)
        return dt.date(full_year, int(month), int(day)) if _is_plausible(full_year) else None
    except (ValueError, OverflowError):
        return None


def read_lone_date(value: object) -> dt.date:
    """A date with no others beside it to tell the order of day and month."""
    days = set(date_readings(value).values())
    if len(days) != 1:
        cause = "could be day-first or month-first" if days else "is not a date"
        raise ValueError(f"{as_text(value)!r} {cause}; write it like 2027-03-31")
    return days.pop()
