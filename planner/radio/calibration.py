"""Fit the close-in model to measured path gains."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.errors import PlanningError
from planner.radio import MIN_DISTANCE_M
from planner.radio.parameters import Radio
from planner.radio.path_loss import first_metre_loss_db, path_gain, shadowing_margin_db

_LEAST_ROWS = 10
_HELD_BACK_SHARE = 0.2
_MOST_EXPONENT_ERROR = 0.25


class Calibration(NamedTuple):
    path_loss_exponent: float
    link_gain_db: float
    shadowing_db: float
    exponent_error: float  # standard errors, taking rows as independent
    link_gain_error_db: float
    margin_db: float  # how far the planner's predictions will lie below the fitted median
    rows: int
    held_back_rows: int
    rmse_before_db: float  # on the held-back rows, of the median that each model predicts
    rmse_after_db: float


def calibrate(
    radio: Radio, distance_m: Floats, height_m: Floats, gain_db: Floats, seed: int = 0
) -> Calibration:
    """Least squares on gain = G − loss at 1 m − 10·α·lg d + Gaussian shadowing, in dB."""
    if len(gain_db) < _LEAST_ROWS:
        raise PlanningError(
            f"{len(gain_db)} measurements cannot determine three parameters; "
            f"at least {_LEAST_ROWS} are needed"
        )
    distance_m = np.maximum(distance_m, MIN_DISTANCE_M)
    design = np.column_stack([np.ones(len(gain_db)), -10 * np.log10(distance_m)])
    observed_db = gain_db + first_metre_loss_db(radio.frequency_ghz)

    (link_gain_db, exponent), _, rank, _ = np.linalg.lstsq(design, observed_db, rcond=1e-4)
    residual_db = observed_db - design @ (link_gain_db, exponent)
    shadowing_db = float(np.sqrt((residual_db**2).sum() / (len(gain_db) - 2)))
    gain_error_db, exponent_error = shadowing_db * np.sqrt(
        np.diag(np.linalg.pinv(design.T @ design))
    )
    if rank < 2 or exponent_error > _MOST_EXPONENT_ERROR:
        raise PlanningError(
            f"the measurements cannot determine the exponent: they lie {distance_m.min():.0f} to "
            f"{distance_m.max():.0f} m from their sites and scatter by {shadowing_db:.1f} dB. "
            "Measure more rows, or over a wider range of distances"
        )
    if exponent < 1:
        raise PlanningError(
            f"the measurements cannot determine the model: the power hardly falls with distance "
            f"(exponent {exponent:.2f}). Check that each row names the right site"
        )

    order = np.random.default_rng(seed).permutation(len(gain_db))
    held_back, kept = np.split(order, [round(_HELD_BACK_SHARE * len(order))])
    from_kept = np.linalg.lstsq(design[kept], observed_db[kept])[0]
    median_before_db = 10 * np.log10(
        path_gain(replace(radio, shadowing_db=0), distance_m, height_m)
    )
    return Calibration(
        path_loss_exponent=float(exponent),
        link_gain_db=float(link_gain_db),
        shadowing_db=shadowing_db,
        exponent_error=float(exponent_error),
        link_gain_error_db=float(gain_error_db),
        margin_db=float(shadowing_margin_db(shadowing_db)),
        rows=len(gain_db),
        held_back_rows=len(held_back),
        rmse_before_db=_rms((gain_db - median_before_db)[held_back]),
        rmse_after_db=_rms((observed_db - design @ from_kept)[held_back]),
    )


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
