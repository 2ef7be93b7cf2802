"""Query results: plain records, or a pandas frame where pandas is installed."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from html import escape
from typing import Any

_MOST_SHOWN = 30  # in a notebook


class Rows(list[dict[str, Any]]):
    """A list of dictionaries. Dates are ISO text, the same on every database."""

    def __init__(self, columns: Iterable[str], values: Iterable[Sequence[Any]] = ()):
        self.columns: list[str] = []
        for name in columns:
            while name in self.columns:  # as in `select a.date, b.date`
                name += "_"
            self.columns.append(name)
        super().__init__(dict(zip(self.columns, map(_plain, row), strict=True)) for row in values)

    @classmethod
    def of(cls, records: Sequence[Mapping[str, Any]]) -> "Rows":
        """All have the same keys."""
        return cls(records[0] if records else (), (list(record.values()) for record in records))

    def _repr_html_(self) -> str:
        def line(tag: str, cells: Iterable[Any]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(str(c))}</{tag}>" for c in cells) + "</tr>"

        lines = "".join(line("td", row.values()) for row in self[:_MOST_SHOWN])
        return f"<table>{line('th', self.columns)}{lines}</table><p>Rows: {len(self):,}</p>"

    def to_pandas(self) -> Any:
        try:
            import pandas
        except ImportError:
            raise ImportError("frames need pandas: pip install pandas") from None
        return pandas.DataFrame(self, columns=self.columns)


def _plain(value: Any) -> Any:
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, float | Decimal) and not math.isfinite(value):
        return str(value)  # JSON has no such number
    if isinstance(value, Decimal):
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    return value
