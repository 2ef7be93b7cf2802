"""Days and the order within a day, on SimPy's one time axis."""

import datetime as dt
from collections.abc import Generator
from enum import IntEnum, auto
from typing import Any, TypeAlias

import simpy

Process: TypeAlias = Generator[simpy.Event, Any, None]


class Phase(IntEnum):
    """Each has a tick of its own, so the order never hangs on which process began first."""

    SETTINGS = 0
    ON_AIR = auto()
    RETIREMENT = auto()
    CANCELLATION = auto()
    BUDGET = auto()
    CUT = auto()
    EXPIRY = auto()  # the day after a site's `available_until`
    OPENING = auto()  # its `available_from`
    AGREEMENT = auto()
    LAPSE = auto()
    OVERDUE = auto()  # an agreement was scheduled, and by a random draw did not come
    CONDITIONS = auto()  # the demand, the spectrum and the TPR
    SYNC = auto()  # what a register says
    FORCED_BUILD = auto()
    DELAY = auto()
    REVIEW = auto()  # no news, but a timetable for the obligations may count on this day
    PLANNING = auto()
    CLOSING = auto()


class Clock:
    def __init__(self, day: dt.date, phase: Phase = Phase.SETTINGS):
        self.env = simpy.Environment(_tick(day, phase))

    @property
    def today(self) -> dt.date:
        return dt.date.fromordinal(int(self.env.now) // len(Phase))

    def until(self, day: dt.date, phase: Phase) -> simpy.Timeout:
        """At once, if that moment has come."""
        return self.env.timeout(max(0, _tick(day, phase) - self.env.now))


def _tick(day: dt.date, phase: Phase) -> int:
    return day.toordinal() * len(Phase) + phase


def days_after(day: dt.date, days: int) -> dt.date:
    return dt.date.fromordinal(min(day.toordinal() + days, dt.date.max.toordinal()))
