"""Antenna gains in dBi. Arguments broadcast, and angles are in degrees."""

import numpy as np

from planner.arrays import Floats

_BEAMWIDTH_DEG, _PEAK_DBI, _FLOOR_DB = 65.0, 8.0, 30.0


def element_gain_db(off_azimuth_deg: Floats, below_horizon_deg: Floats) -> Floats:
    """TR 38.901, table 7.3-1."""
    off_deg = off_azimuth_deg - 360 * np.rint(off_azimuth_deg / 360)
    loss_db = 12 / _BEAMWIDTH_DEG**2 * (off_deg**2 + below_horizon_deg**2)
    gain_db: Floats = _PEAK_DBI - np.minimum(loss_db, _FLOOR_DB)
    return gain_db


def column_gain_db(sine_below_horizon: Floats, elements: Floats, tilt_deg: Floats) -> Floats:
    """What a column of elements, half a wavelength apart, adds to one of them."""
    phase = np.pi / 2 * (sine_below_horizon - np.sin(np.radians(tilt_deg)))
    phase = np.where(phase == 0, 1e-20, phase)
    power = (np.sin(elements * phase) / np.sin(phase)) ** 2 / elements
    gain_db: Floats = 10 * np.log10(np.maximum(power, 0.001))
    return gain_db
