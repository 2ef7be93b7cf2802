"""Why each site was ordered: the records of what it does, and of what its alternative would."""

import json
from collections.abc import Iterator
from typing import Any

from planner.problem import Explanation, Plan, Problem, Swap
from planner.scoring.effects import Effect
from planner.scoring.objective import TIE
from twin.records import Counterfactual, OrderEffect, PassedOver, Record
from twin.state.world import World


def explanations(world: World, problem: Problem, judged: Problem, plan: Plan) -> Iterator[Record]:
    """Alternatives are the planner's choice, in `problem`. The plan's figures are from `judged`."""
    if not plan.sites:
        return
    stations = world.network.stations
    swaps = list(zip(plan.sites, problem.alternatives(plan.sites), strict=True))
    found = judged.explain(plan.sites, swaps)
    passed_over = _why_not_taken(problem, plan, dict(zip(swaps, found, strict=True)))
    for (row, rival), why in zip(swaps, found, strict=True):
        labels: dict[str, Any] = {"date": world.today} | stations.sites[row].labels
        name = None if rival is None else world.scenario.name_of(stations.ids[rival])
        about: dict[str, Any] = labels | {"alternative": name, "obligation": plan.purposes.get(row)}
        rest = [other for other in plan.sites if other != row]
        yield Counterfactual(**vars(plan.kpis), **about, variant="with")
        yield Counterfactual(**vars(why.without), **about, variant="without")
        cents = round(plan.cost - problem.cost(rest))
        yield OrderEffect(
            **labels, variant="with", cost_cents=cents, **figures_of(why.effect, world, judged)
        )
        if rival is not None and (other := why.with_alternative):
            yield Counterfactual(**vars(other.kpis), **about, variant="alternative")
            yield OrderEffect(
                **labels,
                variant="alternative",
                cost_cents=round(problem.cost([*rest, rival]) - problem.cost(rest)),
                passed_over=passed_over.get(row),
                **figures_of(other.effect, world, judged),
            )


def _why_not_taken(
    problem: Problem, plan: Plan, judged: dict[Swap, Explanation]
) -> dict[int, PassedOver]:
    """For each site whose alternative turns out better."""
    better = [swap for swap, why in judged.items() if _is_better(why, plan.kpis.objective)]
    usual: PassedOver = "lookahead" if plan.method == "lookahead" else "search"
    causes: dict[int, PassedOver] = {site: usual for site, _ in better}
    if problem.is_sampled and better:
        objective = problem.evaluate(plan.sites).objective
        for (site, _), why in zip(better, problem.explain(plan.sites, better), strict=True):
            causes[site] = usual if _is_better(why, objective) else "draws"
    return causes | {site: "obligation" for site in causes if plan.purposes.get(site)}


def _is_better(why: Explanation, objective: float) -> bool:
    return bool(why.with_alternative and why.with_alternative.kpis.objective > objective + TIE)


def figures_of(effect: Effect, world: World, problem: Problem) -> dict[str, Any]:
    """As the fields of an `OrderEffect`."""
    links, relieved = problem.links, []
    for cell, before, after in effect.relieved:
        station = world.network.stations.sites[row := links.cell_row[cell]]
        sector = cell - int(links.first_cell[row])
        relieved.append(
            [station.site_id, station.carrier, sector, round(before, 3), round(after, 3)]
        )
    gains = {
        ("people_gaining", "rate_before_mbps", "rate_after_mbps"): effect.rate_mbps,
        ("people_better_located", "peb_before_m", "peb_after_m"): effect.peb_m,
        ("lte_people_gaining", "lte_rate_before_mbps", "lte_rate_after_mbps"): effect.lte_rate_mbps,
    }
    return {
        name: value
        for names, gain in gains.items()
        for name, value in zip(names, gain or (None, None, None), strict=True)
    } | {
        "people_newly_served": effect.people_newly_served,
        "people_losing": effect.people_losing,
        "relieved": json.dumps(relieved, ensure_ascii=False) if relieved else None,
    }
