"""Place positions on the scenario's plane, and refuse those that cannot be right."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Floats
from scenarios.errors import InputError, counted, some_of
from scenarios.files.places.positions import check_same_kind
from scenarios.files.places.reading import Places
from scenarios.model.plane import Plane, from_degrees, in_space, stretch_at, to_degrees
from scenarios.model.scenario import Territory

log = logging.getLogger("scenarios")

_FAR_M = 10_000.0


_WIDEST_M = 1_000_000.0


_ELSEWHERE_M = 100_000.0


@dataclass(frozen=True)
class Ground:
    """The plane and the test points on it, against which other positions are placed and checked."""

    plane: Plane | None
    points_m: Floats
    points_file: str

    @classmethod
    def of(cls, territory: Territory, points_file: str) -> "Ground":
        return cls(
            territory.plane, np.array([(p.x_m, p.y_m) for p in territory.points]), points_file
        )

    def to_metres(self, pairs: Floats, in_degrees: bool, where: str) -> Floats:
        if not len(pairs):
            return pairs
        check_same_kind(in_degrees, self.plane is not None, where, self.points_file)
        if self.plane is None:
            return pairs
        xy_m = self.plane.to_metres(pairs)
        away_m = np.hypot(*xy_m.T).min()
        if away_m > _ELSEWHERE_M:
            self._refuse_swap(pairs[0], away_m, where)
        return xy_m

    def _refuse_swap(self, pair: Floats, away_m: float, where: str) -> None:
        assert self.plane
        if np.hypot(pair[1] - self.plane.lon, pair[0] - self.plane.lat) * 111_000 < away_m / 5:
            raise InputError(
                f"{where}: latitude {pair[1]:g}, longitude {pair[0]:g} lies "
                f"{away_m / 1000:,.0f} km from the test points in {self.points_file}, but near "
                "them when swapped. Correct the file that is wrong, or set its "
                'columns = { lat = "lon", lon = "lat" }'
            )

    def warn_if_wide(self) -> None:
        if self.plane and (radius_m := np.hypot(*self.points_m.T).max()) > _WIDEST_M:
            log.warning(
                "%s: reaches %s km from its centre. On one flat plane, distances there are up to "
                "%.1f %% too long. Plan far regions on their own",
                *(self.points_file, f"{radius_m / 1000:,.0f}", 100 * stretch_at(radius_m)),
            )

    def warn_if_far(self, ids: list[str], xy_m: Floats, where: str) -> None:
        away_m = KDTree(self.points_m).query(xy_m.reshape(-1, 2))[0]
        if far := [ids[i] for i in np.flatnonzero(away_m > _FAR_M)]:
            log.warning(
                "%s: %s over %.0f km from every test point: %s",
                *(where, counted(len(far), "site"), _FAR_M / 1000, some_of(far)),
            )


def refuse_swapped_axes(places: Places, others: Places, folder: Path) -> None:
    """If x and y lie far from the other file's places, but among them the other way round."""
    if not (places.crs and places.in_degrees and others.in_degrees and places.ids and others.ids):
        return
    sample = places.pairs[:: len(places.ids) // 100 + 1]
    others_m = in_space(others.pairs[:: len(others.ids) // 5000 + 1], True)

    def gap_m(pairs: Floats) -> float:
        apart_m = np.linalg.norm(in_space(pairs, True)[:, None] - others_m, axis=2)
        return float(np.median(apart_m.min(axis=1)))

    if (away_m := gap_m(sample)) < _FAR_M:
        return
    where = str(folder / places.source.file)
    swapped = to_degrees(from_degrees(sample, places.crs)[:, ::-1], places.crs, where)
    if np.isfinite(swapped).all() and gap_m(swapped) < away_m / 5:
        raise InputError(
            f"{where}: lies {away_m / 1000:,.0f} km from {others.source.file}, but near it with x "
            "and y swapped. For the file whose X is the northing, as surveyors have it, set "
            'axes = "north-first"'
        )
