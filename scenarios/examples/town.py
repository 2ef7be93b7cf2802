"""Riverside: a made-up town of 60,000, with an old centre, three districts and a river."""

import datetime as dt
from typing import Any

import numpy as np

from planner.arrays import Floats
from scenarios.model.plane import Plane

_START = dt.date(2027, 1, 1)
_PLANE = Plane(lon=4.2, lat=46.8)
_PEOPLE = 60_000
_DISTRICTS = np.array(  # east, north and spread in metres, and the share of the people
    [(0, 150, 430, 0.44), (-1250, 750, 330, 0.2), (1300, 550, 300, 0.14), (450, -1050, 370, 0.22)]
)


def tables(rng: np.random.Generator) -> dict[str, list[dict[str, Any]]]:
    grid_m = np.mgrid[-2400:2401:130, -2000:2001:130].reshape(2, -1).T.astype(float)
    river_m = -430 + 260 * np.sin(grid_m[:, 0] / 650)
    density = sum(
        share / spread**2 * np.exp(-((grid_m - (east, north)) ** 2).sum(axis=1) / (2 * spread**2))
        for east, north, spread, share in _DISTRICTS
    )
    people = density * rng.lognormal(0, 0.3, len(grid_m)) * (abs(grid_m[:, 1] - river_m) > 90)
    people = np.round(people * _PEOPLE / people.sum())
    homes_m, people = grid_m[people >= 12], people[people >= 12]

    def spread_out(count: int, gap_m: float) -> Floats:
        """Places among the homes, likelier where more people live, and never bunched."""
        chosen: list[Floats] = []
        for home in rng.choice(homes_m, 50 * count, p=people**0.3 / (people**0.3).sum()):
            place = home + rng.uniform(-60, 60, 2)
            if len(chosen) < count and all(np.hypot(*(place - other)) > gap_m for other in chosen):
                chosen.append(place)
        return np.array(chosen)

    masts, others = _rows("mast", spread_out(12, 620)), spread_out(108, 170)
    candidates = [mast | {"cost": 40_000, "available_from": ""} for mast in masts]
    for kind, places, low, high in (("roof", others[::2], 45, 75), ("pole", others[1::2], 22, 35)):
        for row in _rows(kind, places):
            signed = _START + dt.timedelta(int(rng.integers(-500, 1200)))
            cost = 1000 * int(rng.integers(low, high + 1))
            candidates.append(row | {"cost": cost, "available_from": max(signed, _START)})
    blocks = zip(_rows("block", homes_m), people, strict=True)
    points = [row | {"weight": int(weight)} for row, weight in blocks]
    return {"points.csv": points, "candidates.csv": candidates, "enbs.csv": masts}


def _rows(prefix: str, xy_m: Floats) -> list[dict[str, Any]]:
    return [
        {"id": f"{prefix}-{number}", "lat": f"{lat:.6f}", "lon": f"{lon:.6f}"}
        for number, (lon, lat) in enumerate(_PLANE.to_degrees(xy_m), 1)
    ]
