"""The paper's three kinds of layout: 11 eNBs, 20 candidates and 100 test points, at random.

The paper does not give the areas' sizes, so these are ours.
"""

from typing import Any

import numpy as np

LAYOUTS = {"highway": (12_000, 1_000), "suburban": (5_000, 5_000), "dense-urban": (2_000, 2_000)}


def tables(
    layout: str, rng: np.random.Generator, candidates: int = 20
) -> dict[str, list[dict[str, Any]]]:
    def scatter(prefix: str, count: int) -> list[dict[str, Any]]:
        places = rng.uniform(0, LAYOUTS[layout], (count, 2)).round(1)
        return [{"id": f"{prefix}-{i}", "x": x, "y": y} for i, (x, y) in enumerate(places, 1)]

    return {
        "points.csv": scatter("point", 100),
        "enbs.csv": scatter("enb", 11),
        "candidates.csv": scatter("site", candidates),
    }
