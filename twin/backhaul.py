"""Fibre from a site to the nearest connected point: along the streets if given, else straight."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import shapely
from scipy.spatial import KDTree

from planner.arrays import Floats
from scenarios.model import Line, Territory

STREET_REACH_M = 250.0  # the longest spur from a site to a street
_NODE_SPACING_M = 20.0
_SAME_PLACE_M = 1.0


class Streets(NamedTuple):
    graph: Any  # nodes are numbered as in `tree`; edges carry their length as `weight`
    tree: Any


@dataclass(frozen=True)
class Fibre:
    """What is connected. Digging gives a new `Fibre`, so a forecast can start from any of them."""

    streets: tuple[Line, ...]
    stations: Line
    trenches: tuple[Line, ...] = ()

    @classmethod
    def at_start(cls, territory: Territory) -> "Fibre":
        """With no station yet, fibre begins at the candidate nearest the test points' centre."""
        stations = [(site.x_m, site.y_m) for site in (*territory.enbs, *territory.gnbs)]
        x_m, y_m = np.mean([(point.x_m, point.y_m) for point in territory.points], axis=0).tolist()
        sites = ((site.x_m, site.y_m) for site in territory.candidates)
        hub = min(sites, key=lambda site: math.dist(site, (x_m, y_m)), default=(x_m, y_m))
        return cls(territory.streets, tuple(stations or [hub]))

    def distances_m(self, xy_m: Floats) -> Floats:
        """How much trench each place needs: infinite where no street leads to it."""

        straight_m: Floats = shapely.distance(self._connected, shapely.points(xy_m))
        if not self.streets:
            return straight_m
        spur_m, node = _street_map(self.streets).tree.query(xy_m)
        routed_m = np.where(spur_m <= STREET_REACH_M, spur_m + self._along_streets_m[node], np.inf)
        return np.where(straight_m <= _SAME_PLACE_M, 0.0, routed_m)

    def route(self, x_m: float, y_m: float) -> Line:
        """The trench for a place: straight if no street leads to it, and empty if it needs none."""
        distance_m = self.distances_m(np.array([(x_m, y_m)]))[0]
        if distance_m == 0:
            return ()
        if not self.streets or np.isinf(distance_m):
            return tuple(shapely.shortest_line(self._connected, shapely.Point(x_m, y_m)).coords)
        graph, tree = _street_map(self.streets)
        _, path = nx.multi_source_dijkstra(graph, self._lit_nodes, int(tree.query((x_m, y_m))[1]))
        return (*((x, y) for x, y in tree.data[path].tolist()), (x_m, y_m))

    def with_site(self, x_m: float, y_m: float, trench: Line) -> "Fibre":
        dug = (*self.trenches, trench) if trench else self.trenches
        return Fibre(self.streets, (*self.stations, (x_m, y_m)), dug)

    @cached_property
    def _connected(self) -> Any:
        lines = [shapely.LineString(trench) for trench in self.trenches]
        return shapely.GeometryCollection([shapely.MultiPoint(self.stations), *lines])

    @cached_property
    def _lit_nodes(self) -> list[int]:
        places = [*self.stations, *(corner for trench in self.trenches for corner in trench)]
        spur_m, node = _street_map(self.streets).tree.query(places)
        return sorted(set(node[spur_m <= STREET_REACH_M].tolist()))

    @cached_property
    def _along_streets_m(self) -> Floats:
        graph, tree = _street_map(self.streets)
        distances_m = np.full(tree.n, np.inf)
        if self._lit_nodes:
            reached = nx.multi_source_dijkstra_path_length(graph, self._lit_nodes)
            distances_m[list(reached)] = list(reached.values())
        return distances_m


def length_m(line: Sequence[tuple[float, float]]) -> float:
    return sum(float(np.hypot(x1 - x0, y1 - y0)) for (x0, y0), (x1, y1) in pairwise(line))


@lru_cache(maxsize=1)
def _street_map(streets: tuple[Line, ...]) -> Streets:
    """Streets join wherever they cross or touch, and have a node every few metres to branch at."""
    joined = shapely.union_all([shapely.LineString(line) for line in streets], grid_size=0.25)
    graph = nx.Graph()
    for part in shapely.get_parts(shapely.segmentize(joined, _NODE_SPACING_M)):
        graph.add_weighted_edges_from((*ends, length_m(ends)) for ends in pairwise(part.coords))
    return Streets(
        nx.convert_node_labels_to_integers(graph), KDTree(np.reshape(list(graph), (-1, 2)))
    )
