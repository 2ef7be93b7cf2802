"""Fibre from a site to the nearest connected point: along the streets if given, else straight."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import shapely
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from planner.arrays import Flags, Floats
from scenarios.model.scenario import Line, Territory

STREET_REACH_M = 250.0  # the longest spur from a site to a street
_NODE_SPACING_M = 20.0
_SAME_PLACE_M = 1.0
_ROUNDING_M = 1e-6
_MOST_UNINDEXED = 128


class StreetMap:
    """Streets join wherever they cross or touch, and have a node every few metres to branch at."""

    def __init__(self, streets: tuple[Line, ...]):
        joined = shapely.union_all([shapely.LineString(line) for line in streets], grid_size=0.25)
        graph = nx.Graph()
        for part in shapely.get_parts(shapely.segmentize(joined, _NODE_SPACING_M)):
            graph.add_weighted_edges_from((*ends, length_m(ends)) for ends in pairwise(part.coords))
        self._graph = nx.convert_node_labels_to_integers(graph)
        # Unlike an array, a matrix narrows its indices to the 32 bits that an older SciPy needs.
        self._lengths_m = csr_matrix(nx.to_scipy_sparse_array(self._graph, format="lil"))
        self._tree = KDTree(np.reshape(list(graph), (-1, 2)))

    def nodes_near(self, xy_m: Floats) -> Flags:
        spur_m, node = self._tree.query(xy_m)
        near: Flags = np.bincount(node[spur_m <= STREET_REACH_M], minlength=self._tree.n) > 0
        return near

    def distances_m(self, lit: Flags, xy_m: Floats) -> Floats:
        if not lit.any():
            return np.full(len(xy_m), np.inf)
        along_m = dijkstra(self._lengths_m, indices=np.flatnonzero(lit), min_only=True)
        spur_m, node = self._tree.query(xy_m)
        return np.where(spur_m <= STREET_REACH_M, spur_m + along_m[node], np.inf)

    def route(self, lit: Flags, x_m: float, y_m: float) -> Line | None:
        """From the nearest lit node, looking no further than that."""
        spur_m, end = self._tree.query((x_m, y_m))
        within_m, seen = 4 * _NODE_SPACING_M, 0
        while spur_m <= STREET_REACH_M:
            along_m = nx.single_source_dijkstra_path_length(self._graph, int(end), within_m)
            nearest_m = min((m for node, m in along_m.items() if lit[node]), default=math.inf)
            if nearest_m + _ROUNDING_M < within_m:
                starts = sorted(
                    n for n, m in along_m.items() if lit[n] and m <= nearest_m + _ROUNDING_M
                )
                _, path = nx.multi_source_dijkstra(self._graph, starts, int(end))
                return (*((x, y) for x, y in self._tree.data[path].tolist()), (x_m, y_m))
            if len(along_m) == seen:
                break
            within_m, seen = 2 * within_m, len(along_m)
        return None


@lru_cache(maxsize=1)
def _street_map(streets: tuple[Line, ...]) -> StreetMap:
    return StreetMap(streets)


class Hookup(NamedTuple):
    """A new site, and the trench that leads to it from what was connected."""

    place_m: tuple[float, float] | None  # None once the site is gone and only its trench stays
    trench: Line

    @property
    def parts(self) -> tuple[Any, ...]:
        point = [shapely.Point(self.place_m)] if self.place_m else []
        return (*point, shapely.LineString(self.trench)) if self.trench else tuple(point)

    @property
    def root(self) -> Any:
        """Where it joins the rest."""
        return shapely.Point(self.trench[0] if self.trench else self.place_m)


@dataclass(frozen=True, eq=False)
class Fibre:
    """What is connected. Digging gives a new `Fibre`, so a forecast can start from any of them.

    Most stations and trenches are in a spatial index. The newest wait beside it, so that one more
    site does not build it again.
    """

    streets: tuple[Line, ...]
    index: Any
    stations: int  # at the start; they come first in the index
    newest: tuple[Any, ...] = ()
    hookups: dict[str, Hookup] = field(default_factory=dict)  # by site, oldest first

    @classmethod
    def at_start(cls, territory: Territory) -> "Fibre":
        """With no station yet, fibre begins at the candidate nearest the test points' centre."""
        stations = [(site.x_m, site.y_m) for site in (*territory.enbs, *territory.gnbs)]
        if not stations:
            x_m, y_m = np.mean([(p.x_m, p.y_m) for p in territory.points], axis=0).tolist()
            sites = ((site.x_m, site.y_m) for site in territory.candidates)
            stations = [min(sites, key=lambda at: math.dist(at, (x_m, y_m)), default=(x_m, y_m))]
        return cls(territory.streets, shapely.STRtree(shapely.points(stations)), len(stations))

    def distances_m(self, xy_m: Floats) -> Floats:
        """How much trench each place needs: infinite where no street leads to it."""
        tree = shapely.STRtree(self._parts())
        places = shapely.points(xy_m.reshape(-1, 2))
        straight_m: Floats = tree.query_nearest(places, return_distance=True, all_matches=False)[1]
        if not self.streets:
            return straight_m
        return np.where(straight_m <= _SAME_PLACE_M, 0.0, self._map.distances_m(self._lit, xy_m))

    def route(self, x_m: float, y_m: float) -> Line:
        """The trench for a place: straight if no street leads to it, and empty if it needs none."""
        place = shapely.Point(x_m, y_m)
        near = [*self.index.geometries[np.sort(self.index.query_nearest(place))], *self.newest]
        stations_first = sorted(near, key=lambda part: part.geom_type != "Point")
        straight = shapely.shortest_line(shapely.GeometryCollection(stations_first), place)
        if straight.length <= (_SAME_PLACE_M if self.streets else 0):
            return ()
        return (self.streets and self._map.route(self._lit, x_m, y_m)) or tuple(straight.coords)

    def with_site(self, site: str, hookup: Hookup) -> "Fibre":
        new = hookup.parts
        grown = replace(self, newest=(*self.newest, *new), hookups=self.hookups | {site: hookup})
        if len(grown.newest) > _MOST_UNINDEXED:
            grown = replace(grown, index=shapely.STRtree(grown._parts()), newest=())
        if "_lit" in vars(self):  # spares it a look at all that is connected
            lit = self._lit | self._map.nodes_near(shapely.get_coordinates(new))
            vars(grown).update(_lit=lit, _map=self._map)
        return grown

    def is_shared(self, site: str) -> bool:
        """Whether a later site is connected through this one's trench."""
        own, names = self.hookups[site], list(self.hookups)
        roots = [self.hookups[name].root for name in names[names.index(site) + 1 :]]
        if not (own.trench and roots):
            return False
        is_on_it = shapely.distance(roots, shapely.LineString(own.trench)) <= _SAME_PLACE_M
        return bool((is_on_it & (shapely.distance(roots, own.root) > _SAME_PLACE_M)).any())

    def without(self, site: str) -> "Fibre":
        """A trench that others use stays, under a name that no site can have."""
        hookups = {}
        for name, hookup in self.hookups.items():
            if name != site:
                hookups[name] = hookup
            elif self.is_shared(site):
                hookups[f"\0{hookup.trench}"] = hookup._replace(place_m=None)
        parts = [part for hookup in hookups.values() for part in hookup.parts]
        index = shapely.STRtree([*self.index.geometries[: self.stations], *parts])
        return replace(self, index=index, newest=(), hookups=hookups)

    def _parts(self) -> Any:
        return np.append(self.index.geometries, self.newest)

    @cached_property
    def _map(self) -> StreetMap:
        return _street_map(self.streets)

    @cached_property
    def _lit(self) -> Flags:
        return self._map.nodes_near(shapely.get_coordinates(self._parts()))


def length_m(line: Sequence[tuple[float, float]]) -> float:
    return sum(float(np.hypot(x1 - x0, y1 - y0)) for (x0, y0), (x1, y1) in pairwise(line))
