"""Test points as a picture: each pixel shows the nearest point, on a choice of days.

A picture redraws in the same time however many points there are, and needs no WebGL.
"""

import base64
import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Floats, Ints
from planner.scoring.service import NO_FIX_M
from scenarios.model.scenario import Point
from twin.records import PointStates

_PIXELS = 80_000
_MOST_FRAMES, _FEWEST_FRAMES, _MOST_VALUES = 61, 6, 600_000
# A value is sent as 16 bits: (lg value − _LOWEST_LG) × _STEPS_PER_DECADE.
_LOWEST_LG, _STEPS_PER_DECADE = -4, 6000
_TIERS = {"none": 0, "lte": 1, "nr": 2}


def surface(
    points: Sequence[Point], frames: Sequence[tuple[dt.date, PointStates]]
) -> dict[str, Any]:
    xy_m = np.array([(point.x_m, point.y_m) for point in points])
    corner_m, pixel_m, nearest = _pixels(xy_m)
    shown, pixels = np.unique(np.append(nearest, len(points)), return_inverse=True)
    shown = shown[:-1]  # the last number stands for no point
    rate_mbps = np.array([states.rate_mbps for _, states in frames])[:, shown]
    peb_m = np.array([states.peb_m for _, states in frames])[:, shown]
    tiers = np.array([[_TIERS[tier] for tier in states.tier] for _, states in frames])[:, shown]
    return {
        "dates": [date.isoformat() for date, _ in frames],
        "ids": [points[i].id for i in shown],
        "corner_km": (corner_m / 1000).tolist(),
        "pixel_km": pixel_m / 1000,
        "columns": nearest.shape[1],
        "pixels": _packed(pixels[:-1], "<u4" if len(shown) >= 2**16 else "<u2"),
        "lowest_lg": _LOWEST_LG,
        "steps_per_decade": _STEPS_PER_DECADE,
        "no_fix_m": NO_FIX_M,
        "rate": _layer(rate_mbps, rate_mbps[rate_mbps > 0]),
        "peb": _layer(peb_m, peb_m[peb_m < NO_FIX_M]),
        "tier": {"values": _packed(tiers, "u1")},
    }


def frame_days(dates: list[dt.date], points: int) -> list[dt.date]:
    """All days if they are few. Else those in force on evenly spaced days, the ends included."""
    count = int(np.clip(_MOST_VALUES // min(points, _PIXELS), _FEWEST_FRAMES, _MOST_FRAMES))
    if len(dates) <= count:
        return dates
    months = [date for date in dates[:-1] if date.day == 1 or date == dates[0]]
    return [*months[:: -(-len(months) // (count - 1))], dates[-1]]


class Neighbourhoods:
    """A point colours the ground about as far as its neighbours are, so empty land stays empty."""

    def __init__(self, xy_m: Floats):
        self._tree, places = KDTree(xy_m), KDTree(np.unique(xy_m, axis=0))  # samples may share one
        spacing_m = places.query(xy_m, [4])[0][:, 0]
        spacing_m = np.nan_to_num(spacing_m, posinf=np.ptp(xy_m, axis=0).max() / 4)
        self.reach_m = np.maximum(np.minimum(spacing_m, 3 * np.median(spacing_m)), 10.0)

    def nearest(self, xy_m: Floats) -> int:
        return int(self._tree.query(xy_m)[1])

    def point_at(self, pixels_m: Floats, pixel_m: float) -> Ints:
        """The number of points stands for none."""
        most_m = max(self.reach_m.max(), pixel_m)
        distance_m, nearest = self._tree.query(pixels_m, distance_upper_bound=most_m)
        within = distance_m <= np.maximum(np.append(self.reach_m, 0)[nearest], pixel_m)
        points: Ints = np.where(within, nearest, self._tree.n)
        return points


def _pixels(xy_m: Floats) -> tuple[Floats, float, Ints]:
    """The first pixel's centre, a pixel's size, and the point in each."""
    around = Neighbourhoods(xy_m)
    low_m, high_m = xy_m.min(axis=0) - around.reach_m.max(), xy_m.max(axis=0) + around.reach_m.max()
    pixel_m = float(max(np.sqrt(np.prod(high_m - low_m) / _PIXELS), (high_m - low_m).max() / 2000))
    axes = (np.arange(low, high, pixel_m) for low, high in zip(low_m, high_m, strict=True))
    return low_m, pixel_m, around.point_at(np.stack(np.meshgrid(*axes), axis=-1), pixel_m)


def lg_range(values: Floats) -> list[float]:
    """One range of colours for all days, which a few extreme points do not stretch."""
    low, high = np.log10(np.percentile(values, [2, 98])) if values.size else (0.0, 3.0)
    return [float(min(low, high - 0.3)), float(high)]


def _layer(values: Floats, ordinary: Floats) -> dict[str, Any]:
    steps = (np.log10(np.maximum(values, 1e-300)) - _LOWEST_LG) * _STEPS_PER_DECADE
    return {
        "values": _packed(steps.round().clip(0, 2**16 - 1), "<u2"),
        "lg_range": lg_range(ordinary),
    }


def _packed(values: Floats | Ints, dtype: str) -> dict[str, Any]:
    array = values.astype(dtype)
    return {"bytes": array.itemsize, "base64": base64.b64encode(array.tobytes()).decode()}
