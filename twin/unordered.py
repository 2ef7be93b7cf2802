"""Why an option has not been ordered."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from scenarios.timelines.timeline import Timeline
from twin.policies.explanations import figures_of
from twin.policies.horizon import situation_ahead
from twin.radio_network.network import Situation
from twin.ranking import agreement_outlooks
from twin.records import Order
from twin.simulation import Past, revisit
from twin.state.world import World

Obstacle = Literal[
    "no_agreement",
    "lapsed",
    "cancelled",
    "carrier_taken",
    "no_fibre",
    "too_dear",
    "cap",
    "not_planned",  # the planner has not been called since it could be paid for
    "less_gain",
]


class Unordered(NamedTuple):
    obstacle: Obstacle
    cost_cents: int | None = None
    day: dt.date | None = None  # of the agreement to come, or on which it was last passed over
    money_cents: int | None = None  # in hand; on that day, what its orders left
    other: str | None = None  # the option that has its carrier, or the cap
    gain: float | None = None  # in the objective, beside that day's orders
    effect: dict[str, Any] | None = None


class _Call(NamedTuple):
    """The evening after a call of the planner."""

    world: World
    situation: Situation


def why_unordered(
    timeline: Timeline,
    past: Past,
    calls: Collection[dt.date],
    at: dt.date,
    options: Sequence[str],
    weighs: bool = True,
) -> dict[str, Unordered]:
    """As things stand on the evening of `at`. Those that are ordered by then are left out.

    `calls` are the days on which the planner was called. Unless it `weighs`, it needs no links.
    """
    last_call: dict[str, _Call] = {}
    found: dict[str, Unordered] = {}

    def visit(world: World) -> None:
        if world.today in calls:
            situation = situation_ahead(world)
            situation = situation._replace(enbs=[*situation.enbs], fixed=[*situation.fixed])
            call = _Call(world.as_expected(), situation)
            last_call.update(dict.fromkeys(_were_affordable(world, situation, options), call))
        if world.today == at:
            found.update(_obstacles(world, options, last_call.keys()))

    revisit(timeline, past, {day for day in calls if day <= at} | {at}, visit)
    by_day = defaultdict(list)
    for option in (name for name, why in found.items() if why.obstacle == "less_gain"):
        by_day[last_call[option].world.today].append(option)
    for passed_over in by_day.values():
        found |= _weighed(last_call[passed_over[0]], passed_over, weighs)
    return found


def _were_affordable(world: World, situation: Situation, options: Sequence[str]) -> list[str]:
    """Before the planner's orders of the day."""
    orders = (r for r in world.journal if isinstance(r, Order) and r.chosen_by == "planner")
    money_cents = world.balance_cents + sum(order.cost_cents for order in orders)
    on_offer, row = set(situation.candidates), world.network.stations.row
    return [o for o in options if o in on_offer and situation.money.use[row[o]] <= money_cents]


def _obstacles(
    world: World, options: Sequence[str], passed_over: Collection[str]
) -> dict[str, Unordered]:
    unordered = [option for option in options if option not in world.ordered]
    known = [option for option in unordered if option in world.scenario.sites]
    outlooks, on_offer = agreement_outlooks(world, known), set(world.on_offer())
    quotes_cents, row = world.quotes_cents(), world.network.stations.row
    caps = " and ".join(world.network.caps_in_the_way(world.situation()))

    def obstacle(option: str) -> Unordered:
        if option not in outlooks:  # later news brings it
            return Unordered("no_agreement")
        (expected, has_lapsed), quote_cents = outlooks[option], quotes_cents[row[option]]
        if rival := world.rival_of(option):
            return Unordered("carrier_taken", other=rival)
        if option in world.offers.cancelled:
            return Unordered("cancelled", day=expected)
        if option not in world.offers.available:
            return Unordered("lapsed" if has_lapsed else "no_agreement", day=expected)
        if option not in on_offer:
            return Unordered("carrier_taken")
        if np.isinf(quote_cents):
            return Unordered("no_fibre")
        if option in passed_over:
            return Unordered("less_gain")
        money = Unordered("too_dear", int(quote_cents), money_cents=world.balance_cents)
        if quote_cents > world.balance_cents:
            return money
        return Unordered("cap", other=caps) if caps else money._replace(obstacle="not_planned")

    return {option: obstacle(option) for option in unordered}


def _weighed(call: _Call, options: list[str], weighs: bool) -> dict[str, Unordered]:
    (world, situation), network, found = call, call.world.network, {}
    rows = [network.stations.row[option] for option in options]
    has_ordered = any(order.date == world.today for order in world.ordered.values())
    for option, row in zip(options, rows, strict=True):
        alone = situation._replace(candidates=[option])
        caps = (
            " and ".join(network.caps_in_the_way(alone))
            if world.has_caps and not has_ordered
            else ""
        )
        cents = int(situation.money.use[row])
        found[option] = Unordered(
            "cap" if caps else "less_gain", cents, world.today, world.balance_cents, caps
        )
    if weighs:
        judged = network.problem(situation, network.reported)
        for option, addition in zip(options, judged.additions(rows), strict=True):
            effect = figures_of(addition.effect, world, judged)
            found[option] = found[option]._replace(gain=addition.gain, effect=effect)
    return found
