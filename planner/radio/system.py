"""The 3GPP system model: sectors, people indoors, a limited uplink, and a few imperfect ranges."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from planner.arrays import Flags, Floats, Ints
from planner.radio import (
    MIN_DISTANCE_M,
    LinkValues,
    Rules,
    Transmitters,
    audible,
    noise_w,
    per_square_metre,
)
from planner.radio.antennas import column_gain_db, element_gain_db
from planner.radio.draws import Lattice
from planner.radio.equipment import Band, Equipment
from planner.radio.people import People
from planner.radio.tr38901 import MODELS, uma_sight_upstairs

_SHANNON_SHARE = 0.6  # TR 36.942
_LEAST_SINR_DB, _LEAST_RANGING_SNR_DB = -10.0, -13.0
_INDOOR_SHADOWING_DB = 7.0
_HIGHEST_RURAL_USER_M = 10.0
_EXCESS_PATH_M = {"uma": 15.0, "umi": 35.0, "rma": 2.0}  # TR 38.901, table 7.6.9-1, as RMS


class Mast(NamedTuple):
    x_m: float
    y_m: float
    equipment: Equipment
    azimuths_deg: tuple[float, ...] | None = None  # else evenly around, from north

    @property
    def sectors_deg(self) -> tuple[float, ...]:
        count = self.equipment.sectors
        return self.azimuths_deg or tuple(360 * sector / count for sector in range(count))


class SystemModel:
    def __init__(
        self,
        band: Band,
        masts: Sequence[Mast],
        people: People,
        gains_hold_antenna: bool = True,
        precision: Any = np.float64,
    ):
        """Single `precision` is some times quicker, and enough for the planner's own samples."""
        self._precision, self._user_m = precision, people.height_m.astype(precision)
        self._band, self._people, self._gains_hold_antenna = band, people, gains_hold_antenna
        self._x_m, self._y_m = np.ascontiguousarray(people.xy_m.T)
        self._indoor_loss_db = people.indoor_loss_db(band.frequency_ghz).astype(precision)
        self._equipment = [mast.equipment for mast in masts]
        self._height_m, self._elements, self._tilt_deg, self._extra_gain_db = (
            self._column(name).astype(precision)
            for name in ("height_m", "elements", "tilt_deg", "extra_gain_db")
        )
        sectors = np.array([len(mast.sectors_deg) for mast in masts], np.int64)
        self._azimuths_deg = np.zeros((len(masts), sectors.max(initial=1)), precision)
        for row, mast in enumerate(masts):
            self._azimuths_deg[row, : sectors[row]] = mast.sectors_deg
        xy_m = np.array([(mast.x_m, mast.y_m) for mast in masts]).reshape(-1, 2)
        self._lattice = Lattice(xy_m, precision)

        self.point_xy_m = people.xy_m
        kinds = [
            f"{e.path_loss} {e.antenna} {n}" for e, n in zip(self._equipment, sectors, strict=True)
        ]
        self.kinds = np.unique(kinds, return_inverse=True)[1]
        self.transmitters = Transmitters(
            xy_m=xy_m,
            lossless_snr=self._column("power_w")
            / noise_w(band.bandwidth_mhz, band.noise_figure_db),
            sectors=sectors,
            activity=self._column("activity"),
            streams=self._column("streams"),
        )
        self.rules = Rules(
            mbps_per_bit=band.bandwidth_mhz * band.downlink_share * _SHANNON_SHARE,
            least_sinr=10 ** (_LEAST_SINR_DB / 10),
            most_sinr=10 ** (band.max_sinr_db / 10),
            least_ranges=3,
            most_ranges=band.most_ranges,
            unknown_clock=band.positioning == "tdoa",
            cell_is_a_fix=True,
            both_tiers=True,
        )

    def _column(self, name: str) -> Floats:
        return np.array([getattr(equipment, name) for equipment in self._equipment], float)

    def links(self, rows: Ints, points: Ints, gain_db: Floats | None = None) -> LinkValues:
        band, sending = self._band, self.transmitters
        dx_m, dy_m, lossless_snr, activity = (
            values.astype(self._precision, copy=False)
            for values in (
                self._x_m[points] - sending.xy_m[rows, 0],
                self._y_m[points] - sending.xy_m[rows, 1],
                sending.lossless_snr[rows],
                sending.activity[rows],
            )
        )
        squared_m2 = dx_m**2 + dy_m**2
        distance_m = np.maximum(np.sqrt(squared_m2), MIN_DISTANCE_M)
        loss_db, has_sight = self._path_loss_db(rows, points, distance_m)
        if gain_db is not None and self._gains_hold_antenna:
            gains_db = gain_db[None]
        else:
            loss_db = (loss_db if gain_db is None else -gain_db) + self._indoor_loss_db[points]
            gains_db = self._antenna_gains_db(rows, points, dx_m, dy_m, distance_m) - loss_db

        snrs = np.exp(gains_db * (math.log(10) / 10)) * lossless_snr
        snr, sector = audible(snrs[0]), np.zeros(distance_m.shape, np.uint8)
        for number in range(1, len(snrs)):
            sector = np.maximum(sector, (snrs[number] > snr) * np.uint8(number))
            snr = np.maximum(snr, snrs[number])
        serves = gains_db.max(axis=0) >= -band.max_coupling_loss_db
        gives_range = snr >= 10 ** (_LEAST_RANGING_SNR_DB / 10)
        if not self.rules.unknown_clock:  # a round trip needs the uplink
            gives_range &= serves
        nu = gives_range / self._range_variance_m2(rows, has_sight & ~self._people.indoors[points])
        return LinkValues(
            snr=snr * serves,
            information=per_square_metre(nu, squared_m2),
            interference=audible(activity * snrs.sum(axis=0)),
            loudness=snr if self.rules.unknown_clock else None,
            sector=sector,
        )

    def _path_loss_db(self, rows: Ints, points: Ints, distance_m: Floats) -> tuple[Floats, Flags]:
        """With shadowing, and whether there is sight."""
        band, people, name = self._band, self._people, self._equipment[rows.flat[0]].path_loss
        user_m = self._user_m[points]
        if name == "rma":
            user_m = np.minimum(user_m, _HIGHEST_RURAL_USER_M)
        loss = MODELS[name].loss(distance_m, self._height_m[rows], user_m, band.frequency_ghz)
        chance = loss.sight_probability
        if name == "uma":
            chance = uma_sight_upstairs(chance, distance_m, user_m)
        if band.line_of_sight != "mean":
            chance = np.full_like(chance, band.line_of_sight == "always")
        if people.keys is None:
            has_sight = chance >= 0.5
            return np.where(has_sight, loss.with_sight_db, loss.without_sight_db), has_sight

        sight_luck, shadow_luck = self._lattice.normals(rows, people.keys[points])
        has_sight = ndtr(sight_luck) <= chance
        clear_db, blocked_db, indoors_db = (
            shadow_luck * (usual_db if band.shadowing_db is None else band.shadowing_db)
            for usual_db in (
                loss.with_sight_shadowing_db,
                loss.without_sight_shadowing_db,
                _INDOOR_SHADOWING_DB,
            )
        )
        shadow_db = np.where(
            people.indoors[points], indoors_db, np.where(has_sight, clear_db, blocked_db)
        )
        return np.where(has_sight, loss.with_sight_db, loss.without_sight_db) + shadow_db, has_sight

    def _antenna_gains_db(
        self, rows: Ints, points: Ints, dx_m: Floats, dy_m: Floats, distance_m: Floats
    ) -> Floats:
        """With one more leading axis, for the sectors."""
        sectors = range(self.transmitters.sectors[rows.flat[0]])
        shared_db = self._extra_gain_db[rows] + np.zeros_like(distance_m)
        if self._equipment[rows.flat[0]].antenna == "omni":
            return np.stack([shared_db for _ in sectors])
        slope = (self._height_m[rows] - self._user_m[points]) / distance_m
        sine = slope / np.sqrt(1 + slope**2)
        shared_db += column_gain_db(sine, self._elements[rows], self._tilt_deg[rows])
        below_deg, bearing_deg = np.degrees(np.arctan(slope)), np.degrees(np.arctan2(dx_m, dy_m))
        off_deg = bearing_deg - np.stack([self._azimuths_deg[rows, sector] for sector in sectors])
        gains_db: Floats = element_gain_db(off_deg, below_deg) + shared_db
        return gains_db

    def _range_variance_m2(self, rows: Ints, is_clear: Flags) -> Floats:
        band = self._band
        blocked_m = _EXCESS_PATH_M[self._equipment[rows.flat[0]].path_loss]
        clock_m = band.clock_error_m if self.rules.unknown_clock else 0.0
        variance_m2: Floats = (
            band.sight_error_m**2 + clock_m**2 + ~is_clear * self._precision(blocked_m**2)
        )
        return variance_m2
