"""Where the person at each test point is: outdoors, or behind a wall on some floor."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from planner.arrays import Flags, Floats
from planner.radio.draws import Keys, uniform

_GROUND_FLOOR_M, _STOREY_M, _DEEPEST_M = 1.5, 3.0, 25.0


@dataclass(frozen=True)
class Habits:
    indoor_share: float = 0.8
    floors: tuple[int, int] = (4, 8)  # the fewest and the most that a building has
    high_loss_share: float = 0.2
    user_height_m: float = 1.5  # outdoors


class People(NamedTuple):
    xy_m: Floats
    height_m: Floats
    indoors: Flags
    high_loss: Flags
    depth_m: Floats
    wall_luck: Floats  # in standard deviations
    keys: Keys | None  # of each one's draws, if there are any

    def indoor_loss_db(self, frequency_ghz: float) -> Floats:
        """TR 38.901 §7.4.3."""
        glass, coated_glass, concrete = (
            10 ** (-(fixed_db + db_per_ghz * frequency_ghz) / 10)
            for fixed_db, db_per_ghz in ((2, 0.2), (23, 0.3), (5, 4))
        )
        low_db = 5 - 10 * np.log10(0.3 * glass + 0.7 * concrete) + 4.4 * self.wall_luck
        high_db = 5 - 10 * np.log10(0.7 * coated_glass + 0.3 * concrete) + 6.5 * self.wall_luck
        wall_db = np.where(self.high_loss, high_db, low_db)
        return np.where(self.indoors, wall_db + 0.5 * self.depth_m, 0.0)


def place_people(
    habits: Habits, xy_m: Floats, indoor: Floats, height_m: Floats, keys: Keys | None
) -> People:
    """`indoor` (0 or 1) and `height_m` are NaN where a point does not say."""
    if keys is None:
        nothing = np.zeros(len(xy_m))
        indoors = indoor == 1
        usual_m = np.where(indoors, _GROUND_FLOOR_M, habits.user_height_m)
        height_m = np.where(np.isnan(height_m), usual_m, height_m)
        return People(xy_m, height_m, indoors, nothing > 0, nothing + _DEEPEST_M / 3, nothing, None)

    indoors = np.where(np.isnan(indoor), uniform(keys, "indoors") < habits.indoor_share, indoor > 0)
    fewest, most = habits.floors
    floors = fewest + np.floor(uniform(keys, "floors") * (most - fewest + 1))
    floor = np.floor(uniform(keys, "floor") * floors)
    drawn_m = np.where(indoors, _GROUND_FLOOR_M + _STOREY_M * floor, habits.user_height_m)
    return People(
        xy_m=xy_m,
        height_m=np.where(np.isnan(height_m), drawn_m, height_m),
        indoors=indoors,
        high_loss=uniform(keys, "building") < habits.high_loss_share,
        depth_m=_DEEPEST_M * np.minimum(uniform(keys, "depth"), uniform(keys, "other depth")),
        wall_luck=ndtri(uniform(keys, "wall")),
        keys=keys,
    )
