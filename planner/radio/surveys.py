"""Judge a fit to a drive test honestly: on pixels, in blocks of ground that it has not seen.

Rows a metre apart share their shadowing, so a fit that is tested on held-back rows flatters.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats, Ints

PIXEL_M, BLOCK_M = 10.0, 100.0
_FOLDS = 100  # up to so many blocks are held back one at a time


class Pixels(NamedTuple):
    """Each cell's mean in each square of ground."""

    cell: Ints
    xy_m: Floats
    level_db: Floats
    of_row: Ints  # the pixel into which each row went

    @classmethod
    def of(cls, cell: Ints, xy_m: Floats, level_db: Floats, pixel_m: float = PIXEL_M) -> "Pixels":
        squares = np.column_stack([cell, xy_m // pixel_m])
        _, first, pixel = np.unique(squares, axis=0, return_index=True, return_inverse=True)
        counts = np.bincount(pixel := pixel.ravel())
        x_m, y_m, mean_db = (np.bincount(pixel, values) / counts for values in (*xy_m.T, level_db))
        return cls(cell[first], np.column_stack([x_m, y_m]), mean_db, pixel)

    @property
    def blocks(self) -> Ints:
        return np.unique(self.xy_m // BLOCK_M, axis=0, return_inverse=True)[1].ravel()

    def by_cell(self) -> list[Ints]:
        return np.split(np.arange(len(self.cell)), np.flatnonzero(np.diff(self.cell)) + 1)


class Regression(NamedTuple):
    """observed ≈ design @ values, with each value between its bounds."""

    design: Floats
    observed_db: Floats
    low: Floats | float = -np.inf
    high: Floats | float = np.inf

    def values(self, among: Ints | slice = slice(None)) -> Floats:
        from scipy.optimize import lsq_linear

        bounds = self.low, self.high
        found: Floats = lsq_linear(self.design[among], self.observed_db[among], bounds, "bvls").x
        return found

    def scatter_db(self) -> float:
        residual_db = self.observed_db - self.design @ self.values()
        return float(np.sqrt((residual_db**2).sum() / max(1, np.subtract(*self.design.shape))))

    def standard_errors(self) -> Floats:
        """Taking pixels as independent. Huge for a value that the survey does not determine."""
        normal = self.design.T @ self.design
        spread = np.diag(np.linalg.inv(normal + 1e-9 * np.eye(len(normal))))
        errors: Floats = max(self.scatter_db(), 0.01) * np.sqrt(np.abs(spread))
        return errors

    def held_back_errors_db(self, blocks: Ints, seed: int) -> Floats:
        """Observed less predicted, each block by a fit that was made without it."""
        errors_db = self.observed_db.copy()
        for held_back in folds(blocks, seed, _FOLDS):
            errors_db[held_back] -= self.design[held_back] @ self.values(np.flatnonzero(~held_back))
        return errors_db


def folds(blocks: Ints, seed: int, most: int) -> list[Flags]:
    """The pixels that are held back together: a block at a time, or several past `most`."""
    fold = (np.random.default_rng(seed).permutation(blocks.max() + 1) % most)[blocks]
    return [fold == number for number in np.unique(fold)]


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
