"""Which sites may be ordered, and at what agreed price."""

import datetime as dt
from dataclasses import dataclass, field


@dataclass
class Offers:
    available: set[str] = field(default_factory=set)
    withdrawn: set[str] = field(default_factory=set)  # until an agreement, whatever their window
    cancelled: set[str] = field(default_factory=set)  # those withdrawn by a cancelled order
    agreed_cents: dict[str, int] = field(default_factory=dict)
    signed_on: dict[str, dt.date] = field(default_factory=dict)  # for the first time

    def copy(self) -> "Offers":
        return Offers(*(part.copy() for part in vars(self).values()))

    def sign(self, site: str, cost_cents: int | None, day: dt.date) -> None:
        self.signed_on.setdefault(site, day)
        if cost_cents is not None:
            self.agreed_cents[site] = cost_cents
        self.available.add(site)
        self.withdrawn.discard(site)
        self.cancelled.discard(site)

    def withdraw(self, site: str) -> None:
        self.withdrawn.add(site)
        self.available.discard(site)

    def take_over(self, site: str, other: "Offers", day: dt.date) -> None:
        if site in other.available:
            self.signed_on.setdefault(site, day)
        for mine, theirs in ((self.available, other.available), (self.withdrawn, other.withdrawn)):
            (mine.add if site in theirs else mine.discard)(site)
        self.cancelled.discard(site)
        self.agreed_cents.pop(site, None)
        if site in other.agreed_cents:
            self.agreed_cents[site] = other.agreed_cents[site]
