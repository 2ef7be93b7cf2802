"""Each site of a run: the states it went through, and why it was chosen."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from adapters.report.charts import km, plain
from adapters.stored import StoredRun
from adapters.wording import figure, money, station_name, target_in_words
from planner.radio import Tier
from scenarios.model.sites import Site
from storage import Store
from storage.store import view

_STATES = {
    "agreed": "available",
    "lapsed": "lapsed",
    "cancelled": "lapsed",
    "on_air": "on air",
    "retired": "retired",
}
_TURNS = {"on order": 1, "on air": 2, "retired": 3}  # within a day


class Story(NamedTuple):
    site: Site
    tier: Tier
    states: list[tuple[str, str]]  # a date, and the state from then on; the first date is empty
    cost: float | None
    order: Mapping[str, Any] | None

    def state_on(self, day: dt.date) -> str:
        return [state for since, state in self.states if since <= day.isoformat()][-1]

    def is_on_air(self, day: dt.date) -> bool:
        return self.state_on(day) in ("on air", "eNB")


def stories(store: Store, run: StoredRun) -> list[Story]:
    scenario = run.timeline.latest
    order_of = {station_name(order): order for order in store.deployments(run.id)}
    states = defaultdict(list)  # by station, and whether it is in the fixed layer of eNBs
    for row in view(store, "site_history", run_id=run.id):
        if row["change"] in _STATES:
            key = row["tier"] == "lte" and not row["equipment"], station_name(row)
            states[key].append((row["date"], _STATES[row["change"]]))
    for row in store.ledger(run.id):
        if row["kind"] == "order":
            states[False, station_name(row)].append((row["date"], "on order"))

    def story(site: Site, is_fixed: bool) -> Story:
        tier: Tier = site.tier or ("lte" if is_fixed else "nr")
        is_offered = not is_fixed and site.id in scenario.sites
        own = states.get((is_fixed, site.id), [])
        if site.at and is_offered:  # agreements are for the whole site, and count until an order
            ordered = min((date for date, state in own if state == "on order"), default="9")
            own = own + [each for each in states.get((False, site.at), []) if each[0] <= ordered]
        later = sorted(own, key=lambda state: (state[0], _TURNS.get(state[1], 0)))
        first = "not yet agreed" if is_offered else "eNB" if tier == "lte" else "on air"
        order = order_of.get(site.id) if is_offered else None
        cost = order["cost"] if order else scenario.cost_cents(site) / 100 if is_offered else None
        return Story(site, tier, [("", first), *later], cost, order)

    return [
        *(story(site, True) for site in scenario.enbs),
        *(story(site, False) for site in scenario.station.values()),
    ]


def on_the_map(story: Story) -> dict[str, Any]:
    """For the report, with its hover's text."""
    lines = [f"{state.capitalize()}: {date}" for date, state in story.states[1:]]
    if story.order:
        lines += why_chosen(story.order)
    else:
        lines.append(
            "On air before the start" if story.cost is None else f"Cost: {money(story.cost)}"
        )
    x_km, y_km = km([story.site.x_m, story.site.y_m])
    text = f"<b>{plain(story.site.id)}</b><br>{plain(*lines)}"
    return {"x": x_km, "y": y_km, "states": story.states, "text": text}


def why_chosen(order: Mapping[str, Any]) -> list[str]:
    """In sentences, from a row of `deployment_history`."""
    paid = f"for {money(order['cost'])}"
    if order["chosen_by"] == "operator":
        return [f"Ordered by the operator, {paid}."]
    if order["objective_with"] is None:
        return [f"Chosen by the planner in an earlier run, {paid}."]
    with_it, without = order["objective_with"], order["objective_without"]
    if figure(with_it) == figure(without):
        effect = (
            f"leaves the objective at {figure(with_it)}, and helps people outside the worst off"
        )
    else:
        verb = "raises" if with_it > without else "lowers"
        effect = f"{verb} the objective from {figure(without)} to {figure(with_it)}"
    purpose = f" to meet {target_in_words(order['obligation'])}" if order["obligation"] else ""
    sentences = [f"Chosen{purpose}, {paid}.", f"It {effect}."]
    if order["alternative"] is not None:
        rival = figure(order["objective_with_alternative"])
        sentences.append(
            f"The next best for the money, {order['alternative']}, would give {rival}."
        )
    return sentences
