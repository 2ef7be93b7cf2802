"""Lindenau again, as an operator runs it: several LTE bands, and traffic that grows."""

from typing import Any

import numpy as np

from scenarios.examples import city

_BANDS = ("lte-800 lte-1800", "lte-800 lte-1800 lte-2600")
_YEARS = (2027, 2027, 2028, 2029)  # in which a roof's agreement may begin


def files(rng: np.random.Generator) -> dict[str, Any]:
    made = city.files(rng)
    roofs = [
        {key: roof[key] for key in ("id", "lat", "lon", "height_m", "azimuths_deg")}
        | {"opening_cost": roof["cost"] // 2, "available_from": f"{rng.choice(_YEARS)}-01-01"}
        for roof in made["roofs.csv"][::2]
    ]
    return {
        "districts.geojson": made["districts.geojson"],
        "streets.geojson": made["streets.geojson"],
        "masts.csv": [mast | {"equipment": rng.choice(_BANDS)} for mast in made["enbs.csv"]],
        "roofs.csv": roofs,
    }
