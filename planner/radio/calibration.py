"""Fit a radio model to a drive test's pixels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.errors import PlanningError
from planner.radio import MIN_DISTANCE_M
from planner.radio.antennas import Antennas
from planner.radio.cell_fit import (
    AZIMUTHS_DEG,
    Aiming,
    CellFit,
    Swap,
    Turn,
    aimed,
    fit_cells,
    swaps,
    turns,
)
from planner.radio.equipment import Band, Mast
from planner.radio.parameters import Radio
from planner.radio.path_loss import first_metre_loss_db, path_gain, shadowing_margin_db
from planner.radio.people import People
from planner.radio.propagation import PIVOT_M, Propagation
from planner.radio.surroundings import Surroundings
from planner.radio.surveys import BLOCK_M, Pixels, Regression

_LEAST_PIXELS = 10
_MOST_EXPONENT_ERROR = 0.25
# Past this standard error a survey does not determine a value, which then stays as it is.
_MOST_ERROR = {"sight_share": 0.25, "slope_db": 5.0}
_BOUNDS = {"offset_db": (-200, 200), "slope_db": (-200, 200), "sight_share": (0, 1)}


class Fit(NamedTuple):
    values: dict[str, float]  # the settings to take over
    figures: dict[str, float]  # about them
    errors_before_db: Floats  # by pixel: measured less what the scenario predicts now
    errors_after_db: Floats  # and less what a fit without the pixel's block predicts
    cells: CellFit
    turns: dict[int, Turn]  # by cell
    swaps: list[Swap]


def check_extent(pixels: Pixels) -> None:
    if len(pixels.cell) < _LEAST_PIXELS or not pixels.blocks.any():
        raise PlanningError(
            f"{len(pixels.of_row):,} measurements in {len(pixels.cell):,} pixels cannot determine "
            f"the model; it needs {_LEAST_PIXELS} pixels, in more than one {BLOCK_M:g} m block"
        )


def by_distance_alone(pixels: Pixels, distance_m: Floats) -> Regression:
    """The level at 1 m, and the exponent."""
    lg_distance = np.log10(np.maximum(distance_m, MIN_DISTANCE_M))
    return Regression(
        np.column_stack([np.ones_like(lg_distance), -10 * lg_distance]), pixels.level_db
    )


def fit_close_in(
    radio: Radio, pixels: Pixels, row_db: Floats, distance_m: Floats, height_m: Floats, seed: int
) -> Fit:
    """gain = G − loss at 1 m − 10·α·lg d + shadowing, which is the scatter of single rows."""
    distance_m = np.maximum(distance_m, MIN_DISTANCE_M)
    regression = by_distance_alone(pixels, distance_m)
    (at_1m_db, exponent), errors = regression.values(), regression.standard_errors()
    residual_db = row_db - (regression.design @ (at_1m_db, exponent))[pixels.of_row]
    shadowing_db = float(np.sqrt((residual_db**2).sum() / (len(row_db) - 2)))
    if errors[1] > _MOST_EXPONENT_ERROR:
        raise PlanningError(
            f"the measurements cannot determine the exponent: they lie {distance_m.min():.0f} to "
            f"{distance_m.max():.0f} m from their sites and scatter by {shadowing_db:.1f} dB. "
            "Measure more places, or over a wider range of distances"
        )
    if exponent < 1:
        raise PlanningError(
            f"the measurements cannot determine the model: the power hardly falls with distance "
            f"(exponent {exponent:.2f}). Check that each row names the right site"
        )
    median_db = 10 * np.log10(path_gain(replace(radio, shadowing_db=0), distance_m, height_m))
    values = {
        "path_loss_exponent": float(exponent),
        "link_gain_db": float(at_1m_db + first_metre_loss_db(radio.frequency_ghz)),
        "shadowing_db": shadowing_db,
    }
    figures = {
        "exponent_error": float(errors[1]),
        "link_gain_error_db": float(errors[0]),
        "margin_db": float(shadowing_margin_db(shadowing_db)),
    }
    after_db = regression.held_back_errors_db(pixels.blocks, seed)
    cells = fit_cells(pixels, regression, None, seed)
    return Fit(values, figures, pixels.level_db - median_db, after_db, cells, {}, [])


class Surveyed(NamedTuple):
    """A survey in the 3GPP model. Each cell is a mast, and each pixel a person outdoors."""

    band: Band
    masts: Sequence[Mast]
    pixels: Pixels
    people: People
    around: Surroundings | None
    draws_sight: bool
    to_find: Sequence[int]  # by cell: how many of its azimuths are unknown
    site: Ints  # by cell

    @property
    def _offsets_m(self) -> Floats:
        mast_xy_m = np.array([(mast.x_m, mast.y_m) for mast in self.masts])
        offsets_m: Floats = (self.pixels.xy_m - mast_xy_m[self.pixels.cell]).T
        return offsets_m

    @property
    def distance_m(self) -> Floats:
        distance_m: Floats = np.maximum(np.hypot(*self._offsets_m), MIN_DISTANCE_M)
        return distance_m

    def path_loss_db(self, band: Band) -> tuple[Floats, Floats]:
        """Its mean, and the variance that the draw of sight gives it."""
        propagation = Propagation(band, self.masts, self.people, self.around)
        distance_m, (mean_db, variance_db2) = self.distance_m, np.zeros((2, len(self.pixels.cell)))
        for at in self.pixels.by_cell():
            loss = propagation.before_draws(self.pixels.cell[at], at, distance_m[at])
            chance = loss.sight_probability if self.draws_sight else loss.sight_probability >= 0.5
            gap_db = loss.without_sight_db - loss.with_sight_db
            mean_db[at] = loss.without_sight_db - chance * gap_db
            variance_db2[at] = chance * (1 - chance) * gap_db**2
        return mean_db, variance_db2

    def aiming(self) -> Aiming:
        """A cell with several sectors gives each pixel its best."""
        rows, points = self.pixels.cell, np.arange(len(self.pixels.cell))
        propagation = Propagation(self.band, self.masts, self.people, self.around)
        slope = propagation.slope(rows, points, self.distance_m)
        bearing_deg = np.degrees(np.arctan2(*self._offsets_m))
        given, single = Antennas(self.masts), Antennas([m.one_sector(0.0) for m in self.masts])
        given_db, turned_db = np.empty(len(rows)), np.empty((len(AZIMUTHS_DEG), len(rows)))
        for at in self.pixels.by_cell():
            off_deg = bearing_deg[at] - given.azimuths_deg(rows[at])
            given_db[at] = given.gains_db(rows[at], off_deg, slope[at]).max(axis=0)
            off_deg = bearing_deg[at] - single.azimuths_deg(rows[at]) - AZIMUTHS_DEG[:, None]
            turned_db[:, at] = single.gains_db(rows[at], off_deg, slope[at])
        return Aiming(given_db, turned_db, self.to_find)


def fit_system(survey: Surveyed, seed: int) -> Fit:
    """The path loss is linear in the offset, the slope and the share of sight."""
    band, pixels, aiming = survey.band, survey.pixels, survey.aiming()
    before_db = pixels.level_db - aiming.given_db + survey.path_loss_db(band)[0]
    without_db, with_db = (survey.path_loss_db(replace(band, sight_share=s))[0] for s in (0, 1))
    columns = {
        "offset_db": -np.ones(len(before_db)),
        "slope_db": -np.log10(survey.distance_m / PIVOT_M),
        "sight_share": without_db - with_db,
    }

    def regression() -> Regression:
        design, now = np.column_stack([*columns.values()]), [getattr(band, k) for k in columns]
        return Regression(
            design, before_db + design @ now, *np.array([_BOUNDS[k] for k in columns]).T
        )

    for name, most in _MOST_ERROR.items():
        if regression().standard_errors()[list(columns).index(name)] > most:
            del columns[name]
    alone = regression()
    final = aimed(pixels, alone, aiming, np.ones(len(before_db), bool))
    fitted = dict(zip(columns, final.values().tolist(), strict=True))
    values = {name: fitted.get(name, getattr(band, name)) for name in _BOUNDS}
    drawn_db2 = survey.path_loss_db(replace(band, sight_share=values["sight_share"]))[1].mean()
    values["shadowing_db"] = float(np.sqrt(max(0, final.scatter_db() ** 2 - drawn_db2)))
    errors = zip(columns, final.standard_errors().tolist(), strict=True)
    figures = {f"{name}_error": error for name, error in errors}
    after_db = alone.held_back_errors_db(pixels.blocks, seed)
    given_deg = [
        mast.sectors_deg[0] if len(mast.sectors_deg) == 1 and not unknown else None
        for mast, unknown in zip(survey.masts, survey.to_find, strict=True)
    ]
    return Fit(
        *(values, figures, before_db, after_db, fit_cells(pixels, alone, aiming, seed)),
        turns=turns(pixels, final, aiming, given_deg),
        swaps=swaps(pixels, final, aiming, given_deg, survey.site),
    )
