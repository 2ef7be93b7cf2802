"""Choose a register's rows by operator, technology and area, as they stream past."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeAlias

from scenarios.errors import InputError, some_of
from scenarios.files.places.positions import holds_plain_degrees
from scenarios.files.places.shapes import Area
from scenarios.files.spelling.bands import band_in_heading, numbering_of, read_bands, technology_in
from scenarios.files.spelling.notation import read_angle
from scenarios.files.spelling.words import as_text, says_no, words
from scenarios.files.tables.table import Table
from scenarios.files.tables.vocabulary import TECHNOLOGIES, technology_columns

Test: TypeAlias = Callable[[Sequence[Any]], bool]


class RowFilter:
    def __init__(self, area: Area | None, default_crs: str | None):
        self._area, self._default_crs = area, default_crs
        self._operators: dict[str, bool] = {}

    def __call__(self, table: Table) -> Test:
        tests = []
        if self._area and self._area.in_degrees and holds_plain_degrees(table, self._default_crs):
            tests.append(_in_box(table, self._area))
        if table.spec.operator:
            tests.append(self._of_operator(table, table.spec.operator))
        if table.spec.radio:
            tests.append(_has_technology(table, table.spec.radio))
        return lambda row: all(test(row) for test in tests)

    def _of_operator(self, table: Table, wanted: str) -> Test:
        """Whole words, so "orange" finds "Orange Polska S.A." and "222-1" not "222-10"."""
        table.require("operator")
        get, phrase = table.getter("operator"), f" {' '.join(words(wanted))} "

        def test(row: Sequence[Any]) -> bool:
            name = as_text(get(row))
            if name not in self._operators:
                self._operators[name] = phrase in f" {' '.join(words(name))} "
            return self._operators[name]

        return test

    def nothing_left(self, table: Table) -> InputError:
        if self._operators and not any(self._operators.values()):
            return InputError(
                f"{table.path}: no row has the operator {table.spec.operator!r}, "
                f"only {some_of(sorted(self._operators), 10)}"
            )
        keys = {"operator", "radio", "area", "where", "where_not"}
        used = table.spec.model_dump(mode="json", include=keys, exclude_defaults=True)
        filters = " and ".join(f"{key} = {value!r}" for key, value in used.items())
        return InputError(f"{table.path}: none of its {table.rows_read:,} rows passes {filters}")


def _in_box(table: Table, area: Area) -> Test:
    """A cheap first cut. Rows that cannot be read pass, to be reported later."""
    west, south, east, north = area.region.bounds
    lat_column, lon_column = table.columns["lat"], table.columns["lon"]

    def test(row: Sequence[Any]) -> bool:
        lat, lon = read_angle(row[lat_column]), read_angle(row[lon_column])
        return (
            lat is None
            or lon is None
            or (south <= lat <= north and (lon - west) % 360 <= east - west)
        )

    return test


def _has_technology(table: Table, tier: str) -> Test:
    """From a column that names technologies, or columns such as "4G" that hold a flag or a date."""
    names = TECHNOLOGIES[tier]
    flags = technology_columns(table.header.headings, tier)
    column, headed = table.columns.get("radio"), map(band_in_heading, table.header.headings)
    flags = sorted({*flags, *(i for i, b in enumerate(headed) if b and b.technology == tier)})
    if column is None and not flags and "band" in table.columns:
        return _has_band_of(table, tier)
    if column is None and not flags:
        raise table.missing(f"the technology, which radio = {tier!r} needs,", "radio")

    @cache
    def mentions(text: str) -> bool:
        is_named = any(word.startswith(names) for word in words(text))
        spelt = technology_in(text), *(band.technology for band in read_bands(text))
        return is_named or tier in spelt

    def test(row: Sequence[Any]) -> bool:
        if column is not None and mentions(as_text(row[column])):
            telling = [column]
        else:
            telling = [i for i in flags if not says_no(row[i])]
        table.told_technology.update(telling)
        return bool(telling)

    return test


def _has_band_of(table: Table, tier: str) -> Test:
    header = table.header
    numberings = {
        i: numbering_of(header.headings[i], map(as_text, header.sample(i)))
        for role, i in table.columns.items()
        if role.partition(" ")[0] == "band"
    }

    def technologies(row: Sequence[Any]) -> set[str]:
        spelt = (read_bands(as_text(row[i]), "", way) for i, way in numberings.items())
        return {band.technology for bands in spelt for band in bands} - {""}

    if not any(map(technologies, header.first_rows)):
        raise table.missing(f"the technology, which radio = {tier!r} needs,", "radio")
    table.told_technology.update(numberings)
    return lambda row: tier in technologies(row)
