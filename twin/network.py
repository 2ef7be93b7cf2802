"""A scenario as the planner's arrays: link tables, and the way from ids to rows and back."""

import logging
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache

import numpy as np

from planner.arrays import Floats, Ints
from planner.evaluation import Evaluation, choose_tiers
from planner.links import Links, Predictions, Stations, build_links
from planner.objective import Objective
from planner.path_loss import outside_model_range
from planner.problem import Limit, Problem
from planner.radio import Radio, Tier
from planner.service import NO_SERVER, Reception, Service, receive, serve
from scenarios.model import GainTable, Point, Scenario, Site
from twin.records import PointStates

log = logging.getLogger("twin")


class Layer:
    """One tier's stations. Their order settles ties between servers."""

    def __init__(self, tier: Tier, sites: Sequence[Site], scenario: Scenario):
        self.tier, self.sites, self.radio = tier, tuple(sites), scenario.settings.radio.of(tier)
        self.ids = [site.id for site in sites]
        self.row = {site: row for row, site in enumerate(self.ids)}
        gains = next((table for table in scenario.territory.gains if table.tier == tier), None)
        self.links = _links(self.radio, self.sites, scenario.territory.points, gains)
        self._heard: tuple[frozenset[str], Reception] | None = None

    def rows(self, ids: Iterable[str]) -> Ints:
        return np.array(sorted(self.row[site] for site in ids), dtype=np.int64)

    def service(self, on_air: Collection[str], users: Floats) -> Service:
        stations = frozenset(on_air)
        if self._heard is None or self._heard[0] != stations:
            self._heard = stations, receive(self.links, self.rows(stations))
        return serve(self.links, self._heard[1], users)

    def oddities(self) -> list[str]:
        if self.radio.path_loss in ("close-in", "paper") or not self.sites:
            return []
        server = receive(self.links, self.rows(self.ids)).server
        distance_m = np.hypot(*(self.links.point_xy_m - self.links.station_xy_m[server]).T)
        found = outside_model_range(self.radio, _stations(self.sites).height_m, distance_m)
        return [f"{self.radio.path_loss} in {self.tier} with {phrase}" for phrase in found]


class Network:
    def __init__(self, scenario: Scenario, only: Collection[str] | None = None):
        """`only` leaves out the other candidates, and the cost of their link tables."""
        self.scenario, territory = scenario, scenario.territory
        wanted = [site for site in scenario.sites.values() if only is None or site.id in only]
        self.lte = Layer("lte", territory.enbs, scenario)
        self.nr = Layer("nr", [*territory.gnbs, *wanted], scenario)
        self.weights = np.array([point.weight for point in territory.points])
        usual_w, radiated_w = scenario.settings.caps.site_power_w, self.nr.radio.power_w
        draw_w = [_first(s.power_draw_w, usual_w, s.power_w, radiated_w) for s in self.nr.sites]
        self._draw_mw = np.round(1000 * np.array(draw_w, dtype=float))

    def warn_of_oddities(self) -> None:
        if found := self.lte.oddities() + self.nr.oddities():
            log.warning("outside the range of TR 38.901: %s", "; ".join(found))

    def users(self, demand_factor: Floats | float = 1.0) -> Floats:
        users: Floats = self.scenario.settings.demand.active_share * demand_factor * self.weights
        return users

    def evaluate(
        self, enbs: Collection[str], gnbs: Collection[str], users: Floats, goal: Objective
    ) -> Evaluation:
        lte, nr = self.lte.service(enbs, users), self.nr.service(gnbs, users)
        return choose_tiers(lte, nr, len(gnbs), self.weights, goal)

    def lte_alone(self, enbs: Collection[str], users: Floats, goal: Objective) -> Evaluation:
        no_nr = serve(self.nr.links, receive(self.nr.links, self.nr.rows([])), users)
        return choose_tiers(self.lte.service(enbs, users), no_nr, 0, self.weights, goal)

    def problem(
        self,
        *,
        enbs: Collection[str],
        fixed: Collection[str],
        candidates: Collection[str],
        money: Limit,
        users: Floats,
        goal: Objective,
        seed: int,
    ) -> Problem:
        planner, fixed_rows = self.scenario.settings.planner, self.nr.rows(fixed)
        return Problem(
            links=self.nr.links,
            lte=self.lte.service(enbs, users),
            weights=self.weights,
            users=users,
            objective=goal,
            fixed=fixed_rows,
            candidates=self.nr.rows(candidates),
            limits=(money, *self._caps(fixed_rows).values()),
            spend=planner.spend,
            seed=seed,
            effort=planner.effort,
        )

    def _caps(self, fixed: Ints) -> dict[str, Limit]:
        """What is left under each cap, keyed by a sentence on how it stands."""
        caps, limits = self.scenario.settings.caps, {}
        if caps.gnbs is not None:
            stands = f"the cap on gNBs is {caps.gnbs}, with {len(fixed)} on air or on order"
            limits[stands] = Limit(np.ones(len(self.nr.ids)), caps.gnbs - len(fixed))
        if caps.power_w is not None:
            drawn_mw = self._draw_mw[fixed].sum()
            drawn = f"gNBs on air or on order draw {drawn_mw / 1000:g} W"
            stands = f"the cap is {caps.power_w:g} W, and {drawn}"
            limits[stands] = Limit(self._draw_mw, round(1000 * caps.power_w) - drawn_mw)
        return limits

    def caps_passed(self, gnbs: Collection[str]) -> list[str]:
        return [stands for stands, (_, left) in self._caps(self.nr.rows(gnbs)).items() if left < 0]

    def caps_in_the_way(self, problem: Problem) -> list[str]:
        """The caps under which no candidate fits."""
        return [
            stands
            for stands, (use, left) in self._caps(problem.fixed).items()
            if left < 0 or (len(problem.candidates) and (use[problem.candidates] > left).all())
        ]

    def point_states(self, result: Evaluation) -> PointStates:
        servers = np.array([*self.lte.ids, *self.nr.ids, None], dtype=object)
        tiers = np.where(result.server == NO_SERVER, "none", np.where(result.on_nr, "nr", "lte"))
        return PointStates(
            tier=tiers.tolist(),
            server=servers[result.server + len(self.lte.ids) * result.on_nr].tolist(),
            rate_mbps=result.rate_mbps.tolist(),
            peb_m=result.peb_m.tolist(),
        )


def _first(*choices: float | None) -> float:
    return next(choice for choice in choices if choice is not None)


def _stations(sites: Sequence[Site]) -> Stations:
    table = np.array([(s.x_m, s.y_m, s.height_m, s.power_w, s.max_bias_m) for s in sites], float)
    table = table.reshape(-1, 5)
    return Stations(table[:, :2], table[:, 2], table[:, 3], table[:, 4])


@lru_cache(maxsize=2)  # one for each tier: successive runs of a scenario share their tables
def _links(
    radio: Radio, sites: tuple[Site, ...], points: tuple[Point, ...], gains: GainTable | None
) -> Links:
    predictions = None
    if gains:
        row = {site.id: i for i, site in enumerate(sites)}
        site, point, gain_db = gains.unpack()
        rows = np.array([row.get(name, -1) for name in gains.sites], dtype=np.int64)[site]
        predictions = Predictions(rows[rows >= 0], point[rows >= 0], gain_db[rows >= 0])
    return build_links(
        radio, _stations(sites), np.array([(p.x_m, p.y_m) for p in points]), predictions
    )
