"""Which agreement to chase: what each unsigned site would add, for its price."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from twin.agenda import scheduled
from twin.luck import Luck
from twin.state.world import World


class Prospect(NamedTuple):
    site: str
    cost_cents: int  # today, fibre included
    gain: float  # in the objective, beside all that is on air or on order
    mean_utility_gain: float
    available_from: dt.date | None  # as scheduled
    has_lapsed: bool

    @property
    def merit(self) -> tuple[float, float]:
        """Under a narrow tail most sites gain nothing, and the mean tells them apart."""
        return round(self.gain, 12) / max(1, self.cost_cents), self.mean_utility_gain / max(
            1, self.cost_cents
        )


def prospects(world: World) -> list[Prospect]:
    """The most gain for the money first. Gains are on the planner's own draws."""
    scenario, offers, row = world.scenario, world.offers, world.network.stations.row
    unsigned = sorted(scenario.sites.keys() - offers.available - world.ordered.keys())
    unsigned = [option for option in unsigned if not world.rival_of(option)]
    due: dict[str, dt.date] = {}
    for date, _, event in scheduled(scenario, Luck()):
        is_void = event.site in offers.withdrawn and not event.where  # only an event renews it
        if event.kind == "agreement" and date > world.today and not is_void:
            due.setdefault(event.site, date)
    quotes_cents = world.quotes_cents()
    gains = world.problem().gains_with([row[site] for site in unsigned])

    def prospect(name: str, gain: tuple[float, float]) -> Prospect:
        site, quote_cents = scenario.sites[name], quotes_cents[row[name]]
        cost_cents = quote_cents if np.isfinite(quote_cents) else world.draft(name)[0].cost_cents
        has_lapsed = name in offers.withdrawn or (site.available_until or world.today) < world.today
        expected = due.get(name, None if has_lapsed else site.available_from)
        return Prospect(name, int(cost_cents), *gain, expected, has_lapsed)

    return sorted(map(prospect, unsigned, gains), key=lambda found: found.merit, reverse=True)
