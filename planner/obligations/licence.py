"""From all the days on which duties fall due to today's orders.

A portfolio of sites for the duties is drawn up over all the money and agreements that are
scheduled to come in time. What of it can be ordered today is, and money is kept for the rest.
The objective gets what remains, as far as that harms no duty.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.obligations.cover import LONG_LIST, Milestone, cover, few_plans
from planner.problem import Limit, Plan, Problem, Sites

Verdict = tuple[float, ...]  # the people short at each milestone


class Portfolio(NamedTuple):
    milestone_of: Mapping[int, int]  # by site, the most urgent first
    verdict: Verdict
    left: Floats
    is_cut_short: bool  # since it already takes all of today's money


@dataclass(frozen=True)
class Licence:
    """All milestones have the same limits. The first `paydays` of them are money: all that has
    come by some day, the latest first. A site uses those from the last day that would serve it.
    """

    milestones: list[Milestone]
    use_today: Floats  # (limits, rows), for a site that is ordered now
    paydays: int
    has_a_future: bool  # more money or sites will come in time
    has_a_queue: bool  # for crews

    def _given(self, number: int, today: Sites, later: Sites, left: Floats) -> Milestone:
        problem = self.milestones[number].problem
        in_time = np.intersect1d(np.array(today, dtype=np.int64), problem.candidates)
        problem = problem.after(np.union1d(in_time, np.array(later, dtype=np.int64)))
        free = np.setdiff1d(self.milestones[number].problem.candidates, np.r_[today, later])
        limits = tuple(map(Limit, problem.use, left.tolist()))
        return self.milestones[number]._replace(
            problem=replace(problem, candidates=free, limits=limits)
        )

    def _people_short(self, today: Sites) -> Iterator[float]:
        for milestone in self.milestones:
            yield milestone.people_short([s for s in today if s in milestone.problem.candidates])

    def verdict(self, today: Sites) -> Verdict:
        """If nothing else were ever ordered."""
        return tuple(self._people_short(today))

    def is_met_by(self, today: Sites) -> bool:
        return not any(self._people_short(today))

    def portfolio(self, now: Problem, today: Sites = ()) -> Portfolio:
        """What is still needed once these are ordered."""
        left = self.milestones[0].problem.available - self.use_today[:, list(today)].sum(axis=1)
        milestone_of, verdict = dict[int, int](), list[float]()

        def takes_all(sites: list[int]) -> bool:
            on_offer = np.intersect1d([*milestone_of, *sites], now.candidates)
            return bool(now.cost([*today, *on_offer]) >= now.available[0])

        for number in range(len(self.milestones)):
            milestone = self._given(number, today, list(milestone_of), left)
            sites = cover(milestone, takes_all)
            verdict.append(milestone.people_short(sites))
            milestone_of |= dict.fromkeys(sites, number)
            left = milestone.problem.left_after(sites)
            if verdict[-1] and len(sites) >= LONG_LIST and takes_all([]):
                return Portfolio(milestone_of, tuple(verdict), left, True)
        return Portfolio(milestone_of, tuple(verdict), left, False)

    def due_today(self, now: Problem, portfolio: Portfolio) -> tuple[list[int], float]:
        """The sites that can be paid now without starving another, and the money to spare."""
        money, left_today, sites = portfolio.left[: self.paydays], now.available, []
        for site, number in portfolio.milestone_of.items():
            planned_use = self.milestones[number].problem.use[: self.paydays, site]
            sooner = self.use_today[: self.paydays, site] - planned_use
            fits = (sooner <= money).all() and (now.use[:, site] <= left_today).all()
            if fits and site in now.candidates:
                sites.append(site)
                money, left_today = money - sooner, left_today - now.use[:, site]
        return sites, 0.0 if portfolio.is_cut_short else max(0.0, float(money.min()))


def honour(licence: Licence, now: Problem, choose: Callable[[Problem], Plan]) -> Plan:
    """`choose` plans for the objective. The plan's `purposes` name the sites for the duties."""
    plans = None if licence.has_a_queue else few_plans(now)
    own = choose(now) if plans else None
    if own and licence.is_met_by(own.sites):
        return own
    if plans and (best := _best_of_all(licence, now, plans)):
        return best

    portfolio = licence.portfolio(now)
    urgent, spare = licence.due_today(now, portfolio)
    after = now.after(urgent)
    money = after.limits[0]._replace(available=min(spare, after.available[0]))
    rest = choose(replace(after, limits=(money, *after.limits[1:])))
    others = list(rest.sites)
    while others and licence.portfolio(now, [*urgent, *others]).verdict > portfolio.verdict:
        others = others[: len(others) * 3 // 4]
    purposes = {site: licence.milestones[portfolio.milestone_of[site]].label for site in urgent}
    plan = now.plan([*urgent, *others], rest.method if others or not urgent else "obligations")
    waiting = len(portfolio.milestone_of) - len(urgent)
    notes = [f"{len(urgent)} for the obligations"] * bool(urgent)
    notes += ["money is kept for the obligations' later sites"] * bool(
        waiting and spare < after.available[0]
    )
    return replace(plan, trace=rest.trace, notes=(*notes, *rest.notes), purposes=purposes)


def _best_of_all(licence: Licence, now: Problem, plans: list[tuple[int, ...]]) -> Plan | None:
    """None if no plan meets all today, and it may pay to wait."""

    def order(plan: tuple[int, ...]) -> tuple[float, ...]:
        feasible, objective, mean_utility, cost = now.rank(plan)
        leaves_money = now.spend == "all" and len(now.addable(plan)) > 0
        return leaves_money, not feasible, -round(objective, 9), -round(mean_utility, 9), cost

    if licence.has_a_future:
        least: Verdict = (0.0,) * len(licence.milestones)
        nearest = [plan for plan in plans if licence.is_met_by(plan)]
    else:
        verdicts = {plan: licence.verdict(plan) for plan in plans}
        least = min(verdicts.values())
        nearest = [plan for plan in plans if verdicts[plan] == least]
    if not nearest:
        return None
    best = min(nearest, key=order)
    needed = (s for s in best if licence.verdict([o for o in best if o != s]) > least)
    purposes = dict.fromkeys(needed, licence.milestones[0].label)
    return replace(now.plan(best, "exact", optimal=True), purposes=purposes)
