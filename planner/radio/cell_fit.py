"""What is each cell's own in a drive test: its azimuth where none is known, and an offset."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.radio.surveys import BLOCK_M, Pixels, Regression, folds, rms

STEP_DEG = 5.0
AZIMUTHS_DEG = np.arange(0.0, 360.0, STEP_DEG)
_FOLDS = 25  # fewer than for the keys, since each fold aims every cell anew
# Pixels of one block share their shadowing. A cell measured in so many keeps half its offset.
_BLOCKS_FOR_HALF = 2.0
_LEAST_TRUST_TO_AIM = 0.65  # four blocks, for a site's several sectors
_AIMING_ROUNDS = 2
_LEAST_SECTOR_GAP_DEG = 60.0
# What makes another azimuth much better: a real turn, enough pixels, and a much smaller error.
_LEAST_TURN_DEG, _LEAST_CELL_PIXELS, _LEAST_GAIN_DB, _MOST_ERROR_SHARE = 20.0, 20, 1.5, 0.85


class Aiming(NamedTuple):
    """What the antennas gain at each pixel."""

    given_db: Floats  # as the scenario has them
    turned_db: Floats  # one sector of its cell, pointed to each of the azimuths
    to_find: Sequence[int]  # by cell: how many azimuths are unknown


class CellFit(NamedTuple):
    azimuths_deg: list[tuple[float, ...]]  # by cell; empty where none was fitted
    offsets_db: Floats  # by cell, to be added to the path loss
    errors_db: Floats  # by pixel: measured less what a fit without its block predicts


class Turn(NamedTuple):
    """A cell's measurements fit this azimuth much better than its own."""

    azimuth_deg: float
    rmse_db: float


class Swap(NamedTuple):
    """Two cells of a site fit each other's azimuths much better than their own."""

    cells: tuple[int, int]
    rmse_db: float
    swapped_rmse_db: float


def aimed(pixels: Pixels, keys: Regression, aiming: Aiming, is_seen: Flags) -> Regression:
    """With each single cell of unknown azimuth pointed where it fits.

    Else the keys would take the loss behind its antenna for path loss, at every other site too.
    """
    found = keys
    for _ in range(_AIMING_ROUNDS if 1 in aiming.to_find else 0):
        observed_db = keys.observed_db.copy()
        gains_db = keys.observed_db + aiming.given_db
        gains_db -= keys.design @ found.values(np.flatnonzero(is_seen))
        for at, sectors in zip(pixels.by_cell(), aiming.to_find, strict=True):
            if sectors == 1 and len(seen := at[is_seen[at]]):
                (aim,) = _aim(gains_db[seen], aiming.turned_db[:, seen], 1, _trust(pixels, seen))
                observed_db[at] += aiming.given_db[at] - aiming.turned_db[aim, at]
        found = keys._replace(observed_db=observed_db)
    return found


def fit_cells(pixels: Pixels, keys: Regression, aiming: Aiming | None, seed: int) -> CellFit:
    """On top of the keys, so that both can be taken over together."""
    by_cell, everywhere = pixels.by_cell(), np.ones(len(pixels.cell), bool)

    def fit(is_seen: Flags) -> CellFit:
        own_keys = aimed(pixels, keys, aiming, is_seen) if aiming else keys
        errors_db = keys.observed_db - keys.design @ own_keys.values(np.flatnonzero(is_seen))
        azimuths_deg, offsets_db = [], np.zeros(len(by_cell))
        for cell, at in enumerate(by_cell):
            seen, aims = at[is_seen[at]], list[int]()
            trust, sectors = _trust(pixels, seen), aiming.to_find[cell] if aiming else 0
            if aiming and sectors and trust > (_LEAST_TRUST_TO_AIM if sectors > 1 else 0):
                gains_db = errors_db[seen] + aiming.given_db[seen]
                aims = _aim(gains_db, aiming.turned_db[:, seen], sectors, trust)
                errors_db[at] += aiming.given_db[at] - aiming.turned_db[:, at][aims].max(axis=0)
            offsets_db[cell] = -trust * errors_db[seen].mean() if trust else 0.0
            errors_db[at] += offsets_db[cell]
            azimuths_deg.append(tuple(sorted(AZIMUTHS_DEG[aims].tolist())))
        return CellFit(azimuths_deg, offsets_db, errors_db)

    held_back_db = np.empty(len(everywhere))
    for is_held_back in folds(pixels.blocks, seed, _FOLDS):
        held_back_db[is_held_back] = fit(~is_held_back).errors_db[is_held_back]
    return fit(everywhere)._replace(errors_db=held_back_db)


def _trust(pixels: Pixels, seen: Ints) -> float:
    """The share of their mean error that these pixels give their cell as its offset."""
    east, north = (pixels.xy_m[seen] // BLOCK_M).T
    blocks = len(np.unique(east + 1j * north))
    return blocks / (blocks + _BLOCKS_FOR_HALF)


def _aim(measured_db: Floats, turned_db: Floats, sectors: int, trust: float) -> list[int]:
    """Turn evenly spread sectors as a whole, and then each on its own."""

    def misfit(gains_db: Floats) -> Floats:
        errors_db = measured_db - gains_db
        left: Floats = np.mean(errors_db**2, axis=1) - trust * errors_db.mean(axis=1) ** 2
        return left

    count = len(AZIMUTHS_DEG)
    even = (np.arange(count)[:, None] + np.arange(sectors) * count // sectors) % count
    aims = even[misfit(turned_db[even].max(axis=1)).argmin()]
    least_gap_deg = min(_LEAST_SECTOR_GAP_DEG, 180 / sectors)
    for sector in [*range(sectors)] * 2 if sectors > 1 else ():
        others = np.delete(aims, sector)
        gaps_deg = _apart_deg(AZIMUTHS_DEG[:, None], AZIMUTHS_DEG[others]).min(axis=1)
        errors = misfit(np.maximum(turned_db, turned_db[others].max(axis=0)))
        errors[gaps_deg < least_gap_deg] = np.inf
        if errors.min() < errors[aims[sector]] - 1e-9:
            aims[sector] = errors.argmin()
    return list(aims.tolist())


def _apart_deg(one: Floats | float, other: Floats | float) -> Floats:
    return np.asarray(np.abs((one - other + 180) % 360 - 180))


def _is_much_less(error_db: float, own_db: float) -> bool:
    return error_db <= min(own_db - _LEAST_GAIN_DB, own_db * _MOST_ERROR_SHARE)


def turns(
    pixels: Pixels, keys: Regression, aiming: Aiming, given_deg: Sequence[float | None]
) -> dict[int, Turn]:
    """Each cell is turned on its own and the fit made again, since a wrong cell drags it along."""
    inverse, found = np.linalg.pinv(keys.design), {}
    residual_db = keys.observed_db - keys.design @ (inverse @ keys.observed_db)
    for cell, (at, own_deg) in enumerate(zip(pixels.by_cell(), given_deg, strict=True)):
        if own_deg is None or len(at) < _LEAST_CELL_PIXELS:
            continue
        change_db = aiming.turned_db[:, at] - aiming.given_db[at]
        absorbed_db = change_db @ inverse[:, at].T @ keys.design[at].T
        errors_db = np.sqrt(np.mean((residual_db[at] - change_db + absorbed_db) ** 2, axis=1))
        best = Turn(float(AZIMUTHS_DEG[errors_db.argmin()]), float(errors_db.min()))
        is_a_turn = _apart_deg(best.azimuth_deg, own_deg) >= _LEAST_TURN_DEG
        if is_a_turn and _is_much_less(best.rmse_db, rms(residual_db[at])):
            found[cell] = best
    return found


def swaps(
    pixels: Pixels, keys: Regression, aiming: Aiming, given_deg: Sequence[float | None], site: Ints
) -> list[Swap]:
    """Neither cell may get worse by it. A cell is named once, with its best partner."""
    inverse, by_cell, found = np.linalg.pinv(keys.design), pixels.by_cell(), []

    def errors_db(observed_db: Floats, cells: Sequence[int]) -> list[float]:
        residual_db = observed_db - keys.design @ (inverse @ observed_db)
        places = [by_cell[cell] for cell in cells]
        return [rms(residual_db[at]) for at in (np.concatenate(places), *places)]

    aimed = {
        cell: round(own_deg / STEP_DEG) % len(AZIMUTHS_DEG)
        for cell, own_deg in enumerate(given_deg)
        if own_deg is not None and len(by_cell[cell]) >= _LEAST_CELL_PIXELS
    }
    for pair in (pair for pair in combinations(aimed, 2) if site[pair[0]] == site[pair[1]]):
        observed_db = keys.observed_db.copy()
        for cell, other in (pair, pair[::-1]):
            at = by_cell[cell]
            observed_db[at] += aiming.given_db[at] - aiming.turned_db[aimed[other], at]
        own_db, swapped_db = errors_db(keys.observed_db, pair), errors_db(observed_db, pair)
        if _is_much_less(swapped_db[0], own_db[0]) and np.less(swapped_db, own_db).all():
            found.append(Swap(pair, own_db[0], swapped_db[0]))
    best: list[Swap] = []
    for swap in sorted(found, key=lambda swap: swap.swapped_rmse_db / swap.rmse_db):
        if all(set(swap.cells).isdisjoint(other.cells) for other in best):
            best.append(swap)
    return best
