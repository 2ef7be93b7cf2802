"""Link tables: all that the radio model says about each station and test point."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import psutil

from planner.arrays import Floats, Ints, Singles
from planner.errors import PlanningError
from planner.path_loss import path_gain
from planner.radio import MIN_DISTANCE_M, Radio
from planner.ranging import ranging_information
from planner.threads import in_threads

MAX_LINKS = 500_000_000
_BYTES_PER_LINK = 8
_CHUNK_LINKS = 32_768  # keeps a chunk's temporaries in the processor's cache
_NO_BEARING_M = 1e-3


class Stations(NamedTuple):
    """Positions (stations, 2), and each station's own values: NaN where the tier's holds."""

    xy_m: Floats
    height_m: Floats
    power_w: Floats
    max_bias_m: Floats

    @classmethod
    def at(cls, xy_m: Floats) -> "Stations":
        unset = np.full(len(xy_m), np.nan)
        return cls(xy_m, unset, unset, unset)


class Predictions(NamedTuple):
    """Path gains that replace the formula, link by link."""

    stations: Ints
    points: Ints
    gain_db: Floats


@dataclass(frozen=True, eq=False)
class Links:
    """One tier's tables, shaped (stations, points). A station is known by its row.

    Bearings are not stored. They are rebuilt from the positions in float64, so that stations on
    one line give no fix however the tables were rounded.
    """

    station_xy_m: Floats
    point_xy_m: Floats
    bandwidth_mhz: float
    snr: Singles
    information: Singles  # ν / d², in 1/m⁴

    def fisher_terms(self, rows: Ints, points: Ints | slice = slice(None)) -> Floats:
        """ν, ν·cos 2θ and ν·sin 2θ, shaped (3, rows, points)."""
        dx = self.point_xy_m[points, 0] - self.station_xy_m[rows, :1]
        dy = self.point_xy_m[points, 1] - self.station_xy_m[rows, 1:]
        information = self.information[rows][:, points]
        xx, yy = information * dx * dx, information * dy * dy
        return np.stack([xx + yy, xx - yy, 2 * information * dx * dy])


def build_links(
    radio: Radio, stations: Stations, point_xy_m: Floats, predictions: Predictions | None = None
) -> Links:
    shape = len(stations.xy_m), len(point_xy_m)
    check_size(*shape)
    snr, information = np.empty(shape, np.float32), np.empty(shape, np.float32)
    power_over_noise = np.nan_to_num(stations.power_w, nan=radio.power_w) / radio.noise_w
    max_bias_m = np.nan_to_num(stations.max_bias_m, nan=radio.max_bias_m)
    x_m, y_m = np.ascontiguousarray(point_xy_m.T)

    def fill(rows: slice) -> None:
        squared_m2 = (x_m - stations.xy_m[rows, :1]) ** 2 + (y_m - stations.xy_m[rows, 1:]) ** 2
        distance_m = np.maximum(np.sqrt(squared_m2), MIN_DISTANCE_M)
        gain = path_gain(radio, distance_m, stations.height_m[rows, None])
        snr[rows] = _audible(gain * power_over_noise[rows, None])
        squared_m2[squared_m2 <= _NO_BEARING_M**2] = np.inf
        nu = ranging_information(radio, distance_m, max_bias_m[rows, None])
        information[rows] = nu / squared_m2

    in_threads(fill, row_chunks(*shape))
    if predictions is not None:
        predicted = 10 ** (predictions.gain_db / 10) * power_over_noise[predictions.stations]
        snr[predictions.stations, predictions.points] = _audible(predicted)
    return Links(stations.xy_m, point_xy_m, radio.bandwidth_mhz, snr, information)


def _audible(snr: Floats) -> Floats:
    """Keep within float32, and above the zero that stands for "no station"."""
    return np.clip(snr, 1e-36, 1e36)


def row_chunks(rows: int, points: int) -> list[slice]:
    step = max(1, _CHUNK_LINKS // max(1, points))
    return [slice(first, first + step) for first in range(0, rows, step)]


def check_size(stations: int, points: int) -> None:
    links = stations * points
    needed_gb = links * _BYTES_PER_LINK / 1e9
    free_gb = psutil.virtual_memory().available / 1e9
    if links > MAX_LINKS:
        cause = f"the limit is {MAX_LINKS:,}"
    elif needed_gb > free_gb:
        cause = f"they need {needed_gb:.1f} GB of memory and {free_gb:.1f} GB is free"
    else:
        return
    raise PlanningError(
        f"{stations:,} sites and {points:,} test points make {links:,} links, but {cause}. "
        'Thin a table, as in test_points = { file = "points.csv", spacing_m = 200 }'
    )
