"""ν, the Fisher information of one range measurement about the distance.

A range is d + bias + noise: the bias uniform on [0, λ], the noise Gaussian with σ = σ0·d^(α/2).
With L = λ/σ and k = ασ/2d,

    ν = 1/(λσ) · ∫ [φ(y+L)(1 + k(y+L)) − φ(y)(1 + ky)]² / [Φ(y+L) − Φ(y)] dy.

About y = −L/2 the part of the bracket without k is odd and the part with k is even. So their
product integrates to zero, and ν = (F(L) + k²·G(L)) / σ². F and G depend on L alone: one table
serves every tier and every site's own λ.
"""

from functools import cache

import numpy as np
from scipy.special import ndtr

from planner.arrays import Floats
from planner.radio.parameters import Radio

# Below this range of L, F and G are constant to 1e-7. Above it they fall as 1/L.
_LOG_LOW, _LOG_HIGH = np.log(1e-3), np.log(20.0)
_STEPS = 8192


def ranging_information(radio: Radio, distance_m: Floats, max_bias_m: Floats | float) -> Floats:
    """ν in 1/m², to a relative error below 1e-6. `max_bias_m` broadcasts."""
    log_sigma = np.log(radio.range_sigma_m) + radio.path_loss_exponent / 2 * np.log(distance_m)
    log_ratio = np.log(np.maximum(max_bias_m, 1e-300)) - log_sigma
    clipped = np.clip(log_ratio, _LOG_LOW, _LOG_HIGH)
    position = (clipped - _LOG_LOW) * (_STEPS / (_LOG_HIGH - _LOG_LOW))
    below = np.minimum(position.astype(np.intp), _STEPS - 1)
    position -= below
    f, g = (table[below] + position * slope[below] for table, slope in _tables())
    information = f * np.exp(-2 * log_sigma) + g * (radio.path_loss_exponent / 2 / distance_m) ** 2
    scaled: Floats = information * np.exp(np.minimum(0, _LOG_HIGH - log_ratio))
    return scaled


@cache
def _tables() -> list[tuple[Floats, Floats]]:
    """F and G with their slopes, by Gauss-Legendre quadrature over the half y > −L/2."""
    ratio = np.exp(np.linspace(_LOG_LOW, _LOG_HIGH, _STEPS + 1))[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(64)
    half_span = (8 + ratio / 2) / 2
    y = -ratio / 2 + half_span * (nodes + 1)
    near, far = (np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) for z in (y, y + ratio))
    measure = 2 * half_span * weights / (ndtr(-y) - ndtr(-y - ratio)) / ratio
    f = ((far - near) ** 2 * measure).sum(axis=1)
    g = ((far * (y + ratio) - near * y) ** 2 * measure).sum(axis=1)
    return [(f, np.diff(f)), (g, np.diff(g))]
