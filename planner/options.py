"""Options at one site share its opening cost, and those on one of its carriers are rivals."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.limits import within


class Options(NamedTuple):
    """An entry for each row of the links."""

    site: Ints
    slot: Ints  # a site's carrier, which takes one station
    opening_cents: Floats  # the part of its price that only the site's first order pays

    def saved_together(self, rows: Ints) -> float:
        _, firsts = np.unique(self.site[rows], return_index=True)
        return float(self.opening_cents[rows].sum() - self.opening_cents[rows[firsts]].sum())

    def saved_after(self, bought: Ints, rows: Ints) -> Floats:
        return self.opening_cents[rows] * np.isin(self.site[rows], self.site[bought])

    def has_rivals(self, rows: Ints) -> bool:
        return len(np.unique(self.slot[rows])) < len(rows)

    def are_taken(self, bought: Ints, rows: Ints) -> Flags:
        return np.isin(self.slot[rows], self.slot[bought])

    def after(self, bought: Ints) -> "Options":
        is_open = np.isin(self.site, self.site[bought])
        return self._replace(opening_cents=np.where(is_open, 0.0, self.opening_cents))


class Basket:
    """Options that are bought one at a time, each step at a cost that does not grow."""

    def __init__(self, use: Floats, available: Floats, options: Options | None):
        self._use, self._options, self.left = use, options, available
        self._sites: set[int] = set()
        self._slots: set[int] = set()

    def use_of(self, row: int) -> Floats:
        use: Floats = self._use[:, row]
        if self._options and self._options.site[row] in self._sites:
            use = np.r_[use[0] - self._options.opening_cents[row], use[1:]]
        return use

    def fits(self, row: int) -> bool:
        is_taken = self._options and self._options.slot[row] in self._slots
        return not is_taken and bool(within(self.left, self.use_of(row)))

    def take(self, row: int) -> bool:
        """If it fits."""
        if not self.fits(row):
            return False
        self.left = self.left - self.use_of(row)
        if self._options:
            self._sites.add(self._options.site[row])
            self._slots.add(self._options.slot[row])
        return True
