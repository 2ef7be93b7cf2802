"""The square pixels of a map, on a scenario's plane."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Floats, Ints
from scenarios.model.scenario import Point, Scenario, positions

_MARGIN_SHARE, _LEAST_MARGIN_M = 0.03, 100.0
_FEWEST_POINTS = 200


class Box(NamedTuple):
    west_m: float
    south_m: float
    east_m: float
    north_m: float

    @classmethod
    def around(cls, xy_m: Floats, margin_m: float = 0.0) -> "Box":
        return cls(*(xy_m.min(axis=0) - margin_m).tolist(), *(xy_m.max(axis=0) + margin_m).tolist())

    @classmethod
    def of_people(cls, points: Sequence[Point]) -> "Box":
        xy_m = positions(points)
        return cls.around(xy_m, max(_LEAST_MARGIN_M, _MARGIN_SHARE * np.ptp(xy_m, axis=0).max()))

    def pixel_m_for(self, pixels: float) -> float:
        return math.sqrt((self.east_m - self.west_m) * (self.north_m - self.south_m) / pixels)


class PixelGrid(NamedTuple):
    """Its edges are whole multiples of a pixel, so that maps with one pixel size line up."""

    west_m: float
    north_m: float
    pixel_m: float
    columns: int
    rows: int

    @classmethod
    def over(cls, box: Box, pixel_m: float) -> "PixelGrid":
        west, south = (math.floor(edge_m / pixel_m) for edge_m in box[:2])
        east, north = (math.ceil(edge_m / pixel_m) for edge_m in box[2:])
        return cls(west * pixel_m, north * pixel_m, pixel_m, east - west, north - south)

    @property
    def box(self) -> Box:
        width_m, height_m = self.columns * self.pixel_m, self.rows * self.pixel_m
        return Box(self.west_m, self.north_m - height_m, self.west_m + width_m, self.north_m)

    @property
    def x_m(self) -> Floats:
        return self.west_m + (np.arange(self.columns) + 0.5) * self.pixel_m

    @property
    def y_m(self) -> Floats:
        return self.north_m - (np.arange(self.rows) + 0.5) * self.pixel_m

    def centres_m(self) -> Floats:
        """Row by row, from the north."""
        return np.stack(np.meshgrid(self.x_m, self.y_m), axis=-1).reshape(-1, 2)


def round_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value * (1 - 1e-9))


def round_down(value: float) -> float:
    return float(f"{1 / round_up(1 / value):.1g}")


def where_people_live(xy_m: Floats, pixel_m: float, scenario: Scenario) -> Ints:
    """Pixels under the test points, so that empty land does not stretch a scale of colours."""
    points = scenario.territory.points
    some_m = positions(points[:: 1 + len(points) // 5000])
    apart_m, pixels = KDTree(xy_m, balanced_tree=False).query(some_m, distance_upper_bound=pixel_m)
    under: Ints = pixels[np.isfinite(apart_m)]
    return under if len(under) >= _FEWEST_POINTS else np.arange(len(xy_m))
