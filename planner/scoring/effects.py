"""What a change of stations does for the people, in heads and Mbit/s."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats

NOTICEABLE = 0.1  # a smaller change of a rate or an error counts as none
_LEAST_RELIEF, _MOST_RELIEVED = 0.05, 3  # in load, and in cells


class Gain(NamedTuple):
    """Those who are noticeably better off, and their mean."""

    people: float = 0.0
    before: float | None = None
    after: float | None = None


class Relief(NamedTuple):
    cell: int
    load_before: float
    load_after: float


class Effect(NamedTuple):
    rate_mbps: Gain
    peb_m: Gain
    lte_rate_mbps: Gain | None  # it needs traffic
    people_newly_served: float
    people_losing: float
    relieved: tuple[Relief, ...] = ()


class Outage(NamedTuple):
    people_losing_service: float
    people_losing_half: float
    is_exact: bool = True


def effect_of(weights: Floats, before: Floats, after: Floats) -> Effect:
    """The rows of both are each point's rate, its error and, with traffic, a 4G phone's rate."""

    def gain(figure: int, is_better: Flags) -> Gain:
        if not (people := float(weights[is_better].sum())):
            return Gain()
        old, new = ((own[figure] * weights)[is_better].sum() / people for own in (before, after))
        return Gain(people, float(old), float(new))

    rises, falls = after > (1 + NOTICEABLE) * before, after < (1 - NOTICEABLE) * before
    return Effect(
        rate_mbps=gain(0, rises[0]),
        peb_m=gain(1, falls[1]),
        lte_rate_mbps=gain(2, rises[2]) if len(before) > 2 else None,
        people_newly_served=float(weights[(before[0] <= 0) & (after[0] > 0)].sum()),
        people_losing=float(weights[falls[0]].sum()),
    )


def reliefs(before: Floats, after: Floats) -> tuple[Relief, ...]:
    """The cells whose load falls most."""
    cells = np.flatnonzero(before - after >= _LEAST_RELIEF)
    most = cells[np.argsort(after[cells] - before[cells], kind="stable")[:_MOST_RELIEVED]]
    return tuple(Relief(int(cell), float(before[cell]), float(after[cell])) for cell in most)


def outage_of(weights: Floats, before_mbps: Floats, after_mbps: Floats) -> Outage:
    has_lost = (before_mbps > 0) & (after_mbps <= 0)
    return Outage(
        float(weights[has_lost].sum()), float(weights[after_mbps < before_mbps / 2].sum())
    )
