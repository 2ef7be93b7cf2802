"""A run's whole input: a scenario, and what each re-plan made of it from some day on."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from scenarios.events import occurrences
from scenarios.model import Event, Scenario

FIRST_RULES = 1
RULES = 2


class Chapter(NamedTuple):
    since: dt.date
    scenario: Scenario
    rules: int = RULES  # a stored past is played again by the rules that made it


LedgerKind = Literal["budget", "cut", "order", "refund", "adjustment"]


@dataclass(frozen=True, slots=True)
class Deed:
    """An entry of the ledger, to be booked again as it was."""

    date: dt.date
    kind: LedgerKind
    amount_cents: int
    site: str | None = None
    chosen_by: Literal["planner", "operator"] = "operator"
    fibre_cents: int = 0


@dataclass(frozen=True)
class Kept:
    """Through some day, these are all the money and all the orders, whatever the scenario says."""

    through: dt.date = dt.date.min
    deeds: tuple[Deed, ...] = ()

    def before(self, day: dt.date) -> "Kept":
        if day > self.through:
            return self
        return Kept(day - dt.timedelta(1), tuple(deed for deed in self.deeds if deed.date < day))


@dataclass(frozen=True)
class Timeline:
    chapters: tuple[Chapter, ...]
    replicate: int = 0  # which of the scenario's possible futures this is
    kept: Kept = Kept()

    @classmethod
    def of(cls, scenario: Scenario, replicate: int = 0) -> "Timeline":
        return cls((Chapter(scenario.span[0], scenario),), replicate)

    @property
    def latest(self) -> Scenario:
        return self.chapters[-1].scenario

    @property
    def span(self) -> tuple[dt.date, dt.date]:
        return self.chapters[0].since, self.latest.span[1]

    def chapter_on(self, day: dt.date) -> Chapter:
        return [chapter for chapter in self.chapters if chapter.since <= day][-1]

    def reigns(self) -> Iterator[tuple[Chapter, dt.date]]:
        """Each chapter, with the last day on which it holds."""
        lasts = [chapter.since - dt.timedelta(1) for chapter in self.chapters[1:]]
        return zip(self.chapters, [*lasts, self.span[1]], strict=True)

    def events(self) -> list[Event]:
        """Each single event as it was written, from the chapter that holds on its day."""
        return [
            event
            for chapter, last in self.reigns()
            for event in occurrences(chapter.scenario.events, chapter.since, last)
        ]
