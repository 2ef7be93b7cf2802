"""The least `rollout.budget_factor` at which a scenario meets its obligations."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from adapters.studies.engine import Job, Outcome, players
from adapters.studies.statistics import wilson_interval
from scenarios.errors import InputError
from scenarios.limits import MOST_BUDGET_FACTOR, MOST_MONEY
from scenarios.model.scenario import Scenario
from scenarios.reading.events import occurrences
from scenarios.timelines import archive
from scenarios.timelines.timeline import Timeline
from twin.air.network import Network
from twin.records import LedgerEntry, TargetCheck

_CLOSE_ENOUGH = 1.02
_LEAST_FACTOR = 1e-6


class Trial(NamedTuple):
    budget_factor: float
    money: float  # all the budgets, as scheduled
    spent: float  # the median of the futures
    met: list[bool]  # all obligations, by future
    values: dict[str, float]  # each obligation's median on its day

    @property
    def chance(self) -> float:
        return sum(self.met) / len(self.met)


class Finding(NamedTuple):
    feasible: bool
    trial: Trial  # the least that met them, or else the largest
    timeline: Timeline  # of one of its futures: one that met them, or else one that did not
    trials: list[Trial]

    @property
    def interval(self) -> tuple[float, float]:
        return wilson_interval(sum(self.trial.met), len(self.trial.met))


def least_budget(
    scenario: Scenario,
    replicates: int,
    confidence: float,
    workers: int | None,
    scheduler: str | None,
    on_trial: Callable[[Trial], None] = lambda _: None,
) -> Finding:
    """More money need not give a better plan, so only a factor whose runs met them is named."""
    budgets = [e for e in occurrences(scenario.events, *scenario.span) if e.amount_cents > 0]
    if not scenario.obligations:
        raise InputError(
            f"{scenario.file}: has no obligation; give a target a day, as by = 2030-12-31"
        )
    if not budgets:
        raise InputError(f"{scenario.file}: has no budget event for the factor to multiply")
    scale = Network(scenario).scale
    scale.check()
    money = sum(event.amount_cents for event in budgets) / 100
    first_cents = min(budgets, key=lambda event: event.date).amount_cents
    trials: list[Trial] = []

    with players(workers, scheduler, scale.run_bytes) as play_all:

        def meets(factor: float) -> bool:
            head, documents = archive.dump(Timeline.of(scenario.with_budget_factor(factor)))
            jobs = (
                Job(len(trials), n, archive.with_replicate(head, n), False)
                for n in range(replicates)
            )
            outcomes = (outcome for _, outcome in play_all(jobs, documents))
            trials.append(_trial(factor, money * factor, list(map(_verdict, outcomes))))
            on_trial(trials[-1])
            return trials[-1].chance >= confidence - 1e-12

        most = min(
            MOST_BUDGET_FACTOR, MOST_MONEY / money, 2 * _price_of_all(scenario) / first_cents
        )
        found = _least(
            meets, scenario.settings.rollout.budget_factor or 1.0, max(most, _LEAST_FACTOR)
        )
    trials.sort(key=lambda trial: trial.budget_factor)
    trial = next((trial for trial in trials if trial.budget_factor == found), trials[-1])
    timeline = Timeline.of(
        scenario.with_budget_factor(trial.budget_factor), trial.met.index(found is not None)
    )
    return Finding(found is not None, trial, timeline, trials)


def _least(meets: Callable[[float], bool], first: float, most: float) -> float | None:
    """Bracket it, and then halve the bracket's ratio."""
    low, high = 0.0, _rounded(min(first, most))
    while not meets(high):
        if high >= most:
            return None
        low, high = high, _rounded(min(most, high * (2 if high <= first else 4)))
    if not low and meets(0.0):
        return 0.0
    while high > max(low * _CLOSE_ENOUGH, _LEAST_FACTOR):
        middle = _rounded(math.sqrt(low * high) if low else high / 2)
        low, high = (low, middle) if meets(middle) else (middle, high)
    return high


def _rounded(factor: float) -> float:
    """Up, to four digits, so that what is printed is what was run."""
    step = 10 ** (math.floor(math.log10(factor)) - 3)
    return float(f"{math.ceil(factor / step - 1e-9) * step:.4g}")


def _price_of_all(scenario: Scenario) -> float:
    """In cents, and on the safe side: each site's dearest offer, with a trench across the map."""
    cents = sum(map(scenario.cost_cents, scenario.sites.values()))
    cents += sum(event.cost_cents or 0 for event in scenario.events)
    across_m = np.ptp(
        [(site.x_m, site.y_m) for site in scenario.stations] or [(0, 0)], axis=0
    ).sum()
    return float(cents + 100 * scenario.settings.costs.fibre_per_m * across_m * len(scenario.sites))


def _verdict(outcome: Outcome) -> tuple[bool, float, dict[str, float]]:
    records = [record for day in outcome.days for record in day.records]
    due = [r for r in records if isinstance(r, TargetCheck) and r.date == r.judged_on]
    cents = sum(-r.amount_cents for r in records if isinstance(r, LedgerEntry) and r.site)
    met = not outcome.failure and all(check.met for check in due)
    return met, cents / 100, {check.target: check.value or 0.0 for check in due}


def _trial(
    factor: float, money: float, verdicts: list[tuple[bool, float, dict[str, float]]]
) -> Trial:
    values = defaultdict(list)
    for _, _, by_target in verdicts:
        for target, value in by_target.items():
            values[target].append(value)
    medians = {target: float(np.median(found)) for target, found in values.items()}
    spent = float(np.median([spent for _, spent, _ in verdicts]))
    return Trial(factor, round(money, 2), spent, [met for met, _, _ in verdicts], medians)
