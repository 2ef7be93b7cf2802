"""The traffic for which today's orders are chosen."""

import datetime as dt
from contextlib import suppress

from scenarios.reading.events import occurrences
from twin.agenda import CONDITION_KINDS
from twin.clock import days_after
from twin.conditions import take_effect
from twin.radio_network.network import Situation
from twin.state.world import NothingToDo, World


def day_ahead(world: World) -> dt.date:
    """Today's orders must carry the load until the next budget's can be on air, or to the end."""
    end = world.scenario.span[1]
    coming = occurrences(world.scenario.events, days_after(world.today, 1), end)
    next_budget = min((event.date for event in coming if event.amount_cents > 0), default=end)
    build_days = max(map(world.planned_build_days, world.situation().candidates), default=0)
    return min(end, days_after(next_budget, build_days))


def situation_ahead(world: World) -> Situation:
    """With traffic, orders are chosen for the demand and the spectrum of `day_ahead`."""
    if not world.scenario.settings.traffic:
        return world.situation()
    ahead = world.as_expected()
    ahead.today = day_ahead(world)
    coming = occurrences(world.scenario.events, days_after(world.today, 1), ahead.today)
    for event in sorted(coming, key=lambda event: (event.date, event.is_news)):
        if event.kind in CONDITION_KINDS:
            with suppress(NothingToDo):
                take_effect(ahead, event)
    return world.situation()._replace(conditions=ahead.conditions)
