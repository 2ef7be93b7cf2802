"""Each site on the map: where it is, the states it went through, and what its hover says."""

from collections.abc import Iterator, Mapping
from typing import Any

from adapters.report.charts import km, plain
from adapters.wording import figure, money
from scenarios.model import Scenario, Site
from storage import Rows

_STATES = {
    "agreed": "available",
    "lapsed": "lapsed",
    "on_air": "on air",
    "retired": "retired",
    "cancelled": "lapsed",
}


def site_stories(scenario: Scenario, changes: Rows, orders: Rows) -> list[dict[str, Any]]:
    """`states` pairs a date with the state from that day on; the first date is empty."""
    territory, order_of = scenario.territory, {order["site"]: order for order in orders}
    states: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for row in changes:
        if row["change"] in _STATES:
            since = row["date"], _STATES[row["change"]]
            states.setdefault((row["tier"], row["site"]), []).append(since)
    for site, order in order_of.items():
        states.setdefault(("nr", site), []).append((order["ordered"], "on order"))

    def story(site: Site, tier: str, first: str, *about: str) -> dict[str, Any]:
        # On one day a site is agreed, then ordered, and then goes on air.
        later = sorted(states.get((tier, site.id), []), key=lambda s: (s[0], _turn(s[1])))
        dates = (f"{state.capitalize()}: {date}" for date, state in later)
        x_km, y_km = km([site.x_m, site.y_m])
        text = f"<b>{plain(site.id)}</b><br>{plain(*dates, *about)}"
        return {"x": x_km, "y": y_km, "states": [("", first), *later], "text": text}

    def about(site: Site) -> Iterator[str]:
        order = order_of.get(site.id)
        yield f"Cost: {money(order['cost'] if order else scenario.cost_cents(site) / 100)}"
        if order:
            yield from why_chosen(order)

    return [
        *(story(site, "lte", "eNB", "LTE") for site in territory.enbs),
        *(story(site, "nr", "on air", "On air before the start") for site in territory.gnbs),
        *(story(site, "nr", "not yet agreed", *about(site)) for site in scenario.sites.values()),
    ]


def _turn(state: str) -> int:
    return {"on order": 1, "on air": 2, "retired": 3}.get(state, 0)


def why_chosen(order: Mapping[str, Any]) -> list[str]:
    if order["chosen_by"] == "operator":
        return ["Ordered by the operator."]
    if order["objective_with"] is None:
        return ["Chosen by the planner in an earlier run."]
    with_it, without = figure(order["objective_with"]), figure(order["objective_without"])
    lines = [f"Objective {with_it} with it, {without} without."]
    if order["obligation"]:
        lines.insert(0, f"Ordered for the obligations: {order['obligation']}.")
    if order["alternative"] is not None:
        rival = figure(order["objective_with_alternative"])
        lines.append(f"Next best: {order['alternative']}, {rival}.")
    return lines
