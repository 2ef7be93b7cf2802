"""The LOKO paper's model: a station is one omnidirectional cell, and only distance counts."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.radio import (
    MIN_DISTANCE_M,
    LinkValues,
    Rules,
    Transmitters,
    audible,
    noise_w,
    per_square_metre,
)
from planner.radio.parameters import Radio
from planner.radio.path_loss import path_gain
from planner.radio.ranging import ranging_information


class PaperStations(NamedTuple):
    """Positions (stations, 2), and each station's own values: NaN where the tier's holds."""

    xy_m: Floats
    height_m: Floats
    power_w: Floats
    max_bias_m: Floats

    @classmethod
    def at(cls, xy_m: Floats) -> "PaperStations":
        unset = np.full(len(xy_m), np.nan)
        return cls(xy_m, unset, unset, unset)


class PaperModel:
    def __init__(self, radio: Radio, stations: PaperStations, point_xy_m: Floats):
        self._radio, self._height_m = radio, stations.height_m
        self._max_bias_m = np.nan_to_num(stations.max_bias_m, nan=radio.max_bias_m)
        self._x_m, self._y_m = np.ascontiguousarray(point_xy_m.T)
        power_w = np.nan_to_num(stations.power_w, nan=radio.power_w)
        ones = np.ones(len(power_w))
        self.rules = Rules(float(radio.bandwidth_mhz))
        self.transmitters = Transmitters(
            stations.xy_m, power_w / noise_w(radio.bandwidth_mhz), ones.astype(np.int64), ones, ones
        )
        self.point_xy_m, self.kinds = point_xy_m, np.zeros(len(ones), np.int64)

    def links(self, rows: Ints, points: Ints, gain_db: Floats | None = None) -> LinkValues:
        xy_m = self.transmitters.xy_m
        dx_m, dy_m = self._x_m[points] - xy_m[rows, 0], self._y_m[points] - xy_m[rows, 1]
        squared_m2 = dx_m**2 + dy_m**2
        distance_m = np.maximum(np.sqrt(squared_m2), MIN_DISTANCE_M)
        if gain_db is None:
            gain = path_gain(self._radio, distance_m, self._height_m[rows])
        else:
            gain = 10 ** (gain_db / 10)
        nu = ranging_information(self._radio, distance_m, self._max_bias_m[rows])
        snr = audible(gain * self.transmitters.lossless_snr[rows])
        return LinkValues(snr, per_square_metre(nu, squared_m2))
