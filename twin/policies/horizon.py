"""The traffic for which today's orders are chosen."""

from contextlib import suppress

from scenarios.reading.events import occurrences
from twin.agenda import CONDITION_KINDS
from twin.clock import days_after
from twin.conditions import take_effect
from twin.radio_network.network import Situation
from twin.state.world import NothingToDo, World


def situation_ahead(world: World) -> Situation:
    """Today's orders must carry the load until the next budget's can be on air, or to the end.

    So with traffic, they are chosen for the demand and the spectrum that are scheduled for then.
    """
    scenario, now = world.scenario, world.situation()
    if not scenario.settings.traffic:
        return now
    end = scenario.span[1]
    coming = occurrences(scenario.events, days_after(world.today, 1), end)
    next_budget = min((event.date for event in coming if event.amount_cents > 0), default=end)
    build_days = max(map(world.planned_build_days, now.candidates), default=0)
    ahead = world.as_expected()
    ahead.today = last = min(end, days_after(next_budget, build_days))
    for event in sorted(coming, key=lambda event: (event.date, event.is_news)):
        if event.date <= last and event.kind in CONDITION_KINDS:
            with suppress(NothingToDo):
                take_effect(ahead, event)
    return now._replace(conditions=ahead.conditions)
