"""Sight among a city's buildings"""

import numpy as np
import shapely

from benchmarks.measuring import show, timed
from planner.radio.equipment import EQUIPMENT, Mast
from planner.threads import single_threaded
from scenarios.model.surroundings import Buildings
from twin.radio_network.surroundings import Scenery, surroundings

_BUILDINGS, _SITES, _POINTS, _RANGE_M, _SIDE_M = 100_000, 500, 50_000, 1500.0, 12_000.0
_SAMPLE = 3000


def by_strtree(tree, tops_m, masts_m, people_m):
    """Ends are x, y and height. Each line is cut with the footprints that it meets."""
    lines = shapely.linestrings(np.stack([people_m[:, :2], masts_m[:, :2]], axis=1))
    line, met = tree.query(lines, "intersects")
    footprints = tree.geometries[met]
    ends = (shapely.intersects_xy(footprints, *at[line, :2].T) for at in (people_m, masts_m))
    between = ~np.logical_or(*ends)
    line, met = line[between], met[between]
    pieces = shapely.intersection(lines[line], footprints[between])
    corners_m, piece = shapely.get_coordinates(pieces, return_index=True)
    line, met = line[piece], met[piece]
    share = np.hypot(*(corners_m - people_m[line, :2]).T) / shapely.length(lines)[line]
    height_m = people_m[line, 2] + share * (masts_m[line, 2] - people_m[line, 2])
    return np.bincount(line[height_m <= tops_m[met]], minlength=len(lines)) == 0


def main() -> None:
    rng = np.random.default_rng(0)
    low_m = rng.uniform(0, _SIDE_M, (_BUILDINGS, 2))
    blocks = shapely.box(*low_m.T, *(low_m + rng.uniform(8, 30, low_m.shape)).T)
    tops_m = rng.uniform(6, 24, _BUILDINGS)
    scenery = Scenery(None, Buildings.of(blocks, tops_m, np.ones(_BUILDINGS, int)), None)
    masts = [Mast(*xy_m, EQUIPMENT["macro"]) for xy_m in rng.uniform(50, _SIDE_M, (_SITES, 2))]
    xy_m, user_m = rng.uniform(50, _SIDE_M, (_POINTS, 2)), rng.choice([1.5, 7.5, 19.5], _POINTS)
    masts_m = np.array([(mast.x_m, mast.y_m, mast.equipment.height_m) for mast in masts])
    rows, points = np.nonzero(np.linalg.norm(masts_m[:, None, :2] - xy_m, axis=2) <= _RANGE_M)

    def ours(range_m=_RANGE_M):
        return surroundings(scenery, masts, xy_m, user_m, np.arange(_POINTS), range_m)

    ours(10.0)  # compiles
    with single_threaded():
        (around, first_s), (_, again_s) = timed(ours), timed(ours)
    some = rng.choice(len(rows), _SAMPLE, replace=False)
    people_m = np.column_stack([xy_m, user_m])[points[some]]
    tree = shapely.STRtree(scenery.buildings.footprints)
    plain, plain_s = timed(by_strtree, tree, tops_m, masts_m[rows[some]], people_m)
    seen = around.among_buildings(rows[some], points[some], people_m[:, 2])[1]
    ours_us, plain_us = 1e6 * first_s / len(rows), 1e6 * plain_s / _SAMPLE
    show(
        ["Links", "Seconds", "Again", "µs a link", "STRtree", "Times", "In sight", "Disagree"],
        [
            [
                len(rows),
                first_s,
                again_s,
                ours_us,
                plain_us,
                plain_us / ours_us,
                plain.mean(),
                int((seen != plain).sum()),
            ]
        ],
    )
