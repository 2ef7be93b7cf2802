"""Lindenau's antennas as a regulator would publish them: a row for each sector and band."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from scenarios.examples import city

_OPERATORS = ("Alpha Mobile", "Beta Telecom")
_FILLING_GAPS = 4  # the first operator's roofs, beside the city's masts
_STREETS = ("Mill Lane", "Station Road", "Linden Avenue", "Market Street", "Park Row", "Hill Road")
# Each system's share of the masts, and the first year in which it went on air.
_SYSTEMS = {
    "GSM 900": (0.7, 2004),
    "LTE 800": (1.0, 2013),
    "LTE 1800": (0.9, 2015),
    "LTE 2600": (0.4, 2018),
    "5G NR 3500": (0.2, 2022),
}


def files(rng: np.random.Generator) -> dict[str, Any]:
    made = city.files(rng)
    first = list(made["enbs.csv"])
    for _ in range(_FILLING_GAPS):
        first.append(max(made["roofs.csv"], key=lambda roof: min(_apart(roof, m) for m in first)))
    masts = zip(_OPERATORS, (first, made["roofs.csv"][1::5]), strict=True)
    rows = [
        row
        for operator, own in masts
        for number, mast in enumerate(own, 101)
        for row in _antennas(f"{operator[0]}{number}", operator, mast, rng)
    ]
    return {"antennas.csv": rows, "population.geojson": made["districts.geojson"]}


def _apart(one: dict[str, Any], other: dict[str, Any]) -> float:
    north, east = (float(one[axis]) - float(other[axis]) for axis in ("lat", "lon"))
    return math.hypot(north, east * math.cos(math.radians(float(one["lat"]))))


def _antennas(
    site: str, operator: str, mast: dict[str, Any], rng: np.random.Generator
) -> Iterator[dict[str, Any]]:
    address = f"{rng.integers(1, 90)} {rng.choice(_STREETS)}"
    for system, (share, year) in _SYSTEMS.items():
        day = f"{rng.integers(13, 29)}/{rng.integers(1, 13):02}/{year + rng.integers(3)}"
        for azimuth in mast["azimuths_deg"].split() if rng.random() < share else ():
            yield {
                "Site ID": site,
                "Operator": operator,
                "Address": address,
                "System": system,
                "Azimuth": azimuth,
                "Antenna height (m)": mast["height_m"],
                "Latitude": mast["lat"],
                "Longitude": mast["lon"],
                "In service": day,
            }
