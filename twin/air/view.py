"""The network on one set of the radio's draws: those that are reported, or the planner's own."""

from collections.abc import Collection, Iterable
from functools import cached_property

import numpy as np

from planner.arrays import Floats, Ints
from planner.links.tables import Links
from planner.radio import Tier
from planner.scoring.evaluation import Evaluation, choose_tiers
from planner.scoring.objective import Objective
from planner.scoring.service import Reception, Service, receive, receive_again, serve
from scenarios.model.scenario import Scenario, Site, positions
from twin.air.recipes import Crowd, Purpose, Recipe, Samples
from twin.records import PointStates

# The last links of each kind. Successive runs of a scenario share them.
_LINKS: dict[tuple[Tier, Purpose], tuple[Recipe, Links]] = {}


def held_bytes() -> int:
    """The memory that the last links take, and that new ones would get."""
    return sum(links.bytes for _, links in _LINKS.values())


class Stations:
    """One tier's stations. Their order settles ties between servers."""

    def __init__(self, tier: Tier, sites: Iterable[Site]):
        self.tier, self.sites = tier, tuple(sites)
        self.ids, self.xy_m = [site.id for site in self.sites], positions(self.sites)
        self.row = {site: row for row, site in enumerate(self.ids)}

    def rows(self, ids: Iterable[str]) -> Ints:
        return np.array(sorted(self.row[site] for site in ids), dtype=np.int64)


class Layer:
    """One tier's links, and what was last heard over them."""

    def __init__(self, stations: Stations, links: Links):
        self.stations, self.links = stations, links
        self._rows, self._heard = stations.rows([]), receive(links, stations.rows([]))
        self._unshared: Service | None = None

    def reception(self, on_air: Iterable[str]) -> Reception:
        """It is quickest if new stations come last."""
        rows = np.array([self.stations.row[site] for site in on_air], dtype=np.int64)
        if not np.array_equal(rows, self._rows):
            self._heard = receive_again(self.links, rows, self._rows, self._heard)
            self._rows, self._unshared = rows, None
        return self._heard

    def service(self, on_air: Iterable[str], users: Floats) -> Service:
        heard = self.reception(on_air)
        self._unshared = self._unshared or serve(self.links, heard, None)
        return self._unshared.shared_by(users)


class View:
    """Arrays that it is given are by test point. Those that it gives are by sample."""

    def __init__(self, scenario: Scenario, lte: Stations, nr: Stations, crowd: Crowd):
        self._samples = Samples.of(crowd)
        self.weights = self.by_sample(np.array([point.weight for point in crowd.points]))
        self.lte, self.nr = (Layer(tier, self._links(scenario, tier, crowd)) for tier in (lte, nr))
        self.committed = Layer(nr, self.nr.links)  # for the gNBs on air or on order

    def _links(self, scenario: Scenario, stations: Stations, crowd: Crowd) -> Links:
        recipe = Recipe.of(scenario, stations.tier, stations.sites, crowd)
        kind = stations.tier, crowd.purpose
        kept = _LINKS.pop(kind, None)
        if kept is None or kept[0] != recipe:
            del kept  # before the new ones take its memory
            kept = recipe, recipe.links(self._samples)
        _LINKS[kind] = kept
        return kept[1]

    def by_sample(self, people: Floats) -> Floats:
        shared: Floats = people[self._samples.point] * self._samples.share
        return shared

    @property
    def draw(self) -> Ints | None:
        """Of each sample, if there are several."""
        return self._samples.draw if self._samples.draw.any() else None

    def samples_of(self, points: Ints) -> Ints:
        is_wanted = np.isin(self._samples.point, points, kind="table")
        return np.flatnonzero(is_wanted & (self._samples.share > 0))

    def evaluate(
        self, enbs: Collection[str], gnbs: Collection[str], users: Floats, goal: Objective
    ) -> Evaluation:
        users = self.by_sample(users)
        lte, nr = self.lte.service(enbs, users), self.nr.service(gnbs, users)
        return choose_tiers(self.nr.links.rules, lte, nr, len(gnbs), self.weights, goal)

    def without_nr(self, result: Evaluation) -> Evaluation:
        rules = self.nr.links.rules
        return choose_tiers(rules, result.lte, self._no_nr, 0, self.weights, result.goal)

    @cached_property
    def _no_nr(self) -> Service:
        return serve(self.nr.links, receive(self.nr.links, self.nr.stations.rows([])), None)

    @cached_property
    def _first_samples(self) -> Ints:
        return np.unique(self._samples.point, return_index=True)[1]

    def point_states(self, result: Evaluation, points: Ints | None = None) -> PointStates:
        at = self._first_samples if points is None else self._first_samples[points]
        on_nr, has_rate = result.on_nr[at], result.rate_mbps[at] > 0
        ids = np.array([*self.lte.stations.ids, *self.nr.stations.ids, None], dtype=object)
        rows = np.where(
            on_nr, len(self.lte.stations.ids) + result.nr.server[at], result.lte.server[at]
        )
        return PointStates(
            tier=np.array(["none", "lte", "nr"], dtype=object)[has_rate * (1 + on_nr)].tolist(),
            server=ids[np.where(has_rate, rows, -1)].tolist(),
            rate_mbps=result.rate_mbps[at].tolist(),
            peb_m=result.peb_m[at].tolist(),
        )

    def serving_links(self, result: Evaluation) -> dict[str, list[float | None]]:
        """Each point's link to the cell that gives its rate, a column for each figure."""
        figures = np.full((3, len(self.weights)), None, dtype=object)
        tiers = (self.lte, result.lte, ~result.on_nr), (self.nr, result.nr, result.on_nr)
        for layer, service, in_use in tiers:
            at = np.flatnonzero(in_use & (result.rate_mbps > 0))
            server, links = service.server[at], layer.links
            figures[0, at] = 10 * np.log10(service.sinr[at])
            figures[1, at] = 10 * np.log10(
                links.transmitters.lossless_snr[server] / service.snr[at]
            )
            figures[2, at] = service.cell[at] - links.first_cell[server]
        names = "sinr_db", "coupling_loss_db", "sector"
        return dict(zip(names, figures[:, self._first_samples].tolist(), strict=True))
