"""Lindenau: a made-up city of five districts, with streets, buildings, roofs and lamps."""

import datetime as dt
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import affinity

from scenarios.model.plane import Plane

_START = dt.date(2027, 1, 1)
_PLANE = Plane(lon=9.4, lat=50.9)
_STREET_M, _AVENUE_M, _DEPTH_M = 16, 28, 14
_FLOOR_M2_EACH = 150  # so that the city holds about 50,000 people


class District(NamedTuple):
    name: str
    centre_m: tuple[float, float]
    turn_deg: float  # of its streets
    block_m: tuple[float, float]
    storeys: tuple[int, int]
    has_courtyards: bool  # else its buildings stand free


_DISTRICTS = (
    District("Old Town", (0, 0), 12, (85, 75), (4, 6), True),
    District("Station Quarter", (-720, 330), -24, (120, 90), (5, 8), True),
    District("Business Park", (760, 280), 40, (130, 120), (6, 16), False),
    District("Garden Suburb", (-420, -640), 63, (130, 80), (1, 3), False),
    District("South Estate", (480, -580), 0, (140, 110), (4, 10), False),
)


def files(rng: np.random.Generator) -> dict[str, Any]:
    """Tables as rows, and maps as GeoJSON."""
    centres = shapely.points([district.centre_m for district in _DISTRICTS])
    outline = shapely.union_all(shapely.buffer(centres, 470)).buffer(150).buffer(-150).simplify(8)
    cells = shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=outline).geoms
    districts, streets, houses = [], [], []
    for district, centre in zip(_DISTRICTS, centres, strict=True):
        area = next(cell for cell in cells if cell.contains(centre)).intersection(outline)
        own = list(_houses(district, area, rng))
        people = sum(shape.area * storeys for shape, storeys in own) / _FLOOR_M2_EACH
        districts.append((area, {"name": district.name, "population": round(people, -2)}))
        streets += [area.exterior, *_streets(district, area)]
        houses += own

    def spread(places: Any, gap_m: float) -> list[int]:
        chosen: list[int] = []
        for i, place in enumerate(places):
            if not chosen or shapely.distance(place, places[chosen]).min() > gap_m:
                chosen.append(i)
        return chosen

    houses.sort(key=lambda house: -house[1] * rng.uniform(0.6, 1))  # tall roofs are offered first
    tops = shapely.point_on_surface([shape for shape, _ in houses])
    masts, roofs = spread(tops, 620), spread(tops, 200)
    kerbs = rng.permutation(shapely.get_coordinates(shapely.segmentize(streets, 60)))
    lamps = shapely.points(kerbs)[spread(shapely.points(kerbs), 200)]

    def offer(low: int, high: int) -> dict[str, Any]:
        signed = _START + dt.timedelta(int(rng.integers(-900, 900)))
        return {
            "cost": 1000 * int(rng.integers(low, high + 1)),
            "available_from": max(signed, _START),
        }

    def on_roof(kind: str, number: int, house: int) -> dict[str, Any]:
        first_deg = 10 * int(rng.integers(12))
        return _row(f"{kind}-{number}", tops[house]) | {
            "height_m": 3 * houses[house][1] + 1 + (4 if houses[house][1] > 3 else 10),
            "azimuths_deg": f"{first_deg} {first_deg + 120} {first_deg + 240}",
        }

    return {
        "districts.geojson": _collection(districts),
        "buildings.geojson": _collection([(shape, {"storeys": n}) for shape, n in houses]),
        "streets.geojson": _collection([(shapely.LineString(line), {}) for line in streets]),
        "roofs.csv": [on_roof("roof", n, i) | offer(55, 90) for n, i in enumerate(roofs, 1)],
        "lamps.csv": [_row(f"lamp-{n}", lamp) | offer(9, 16) for n, lamp in enumerate(lamps, 1)],
        "enbs.csv": [on_roof("mast", n, i) for n, i in enumerate(masts, 1)],
    }


def _placed(district: District, shape: Any) -> Any:
    return affinity.translate(affinity.rotate(shape, district.turn_deg, (0, 0)), *district.centre_m)


def _streets(district: District, area: Any) -> Iterator[Any]:
    wide_m, deep_m = district.block_m
    for step in range(-9, 10):
        for ends in (
            [(step * wide_m, y) for y in (-900, 900)],
            [(x, step * deep_m) for x in (-900, 900)],
        ):
            inside = _placed(district, shapely.LineString(ends)).intersection(area)
            yield from (part for part in shapely.get_parts(inside) if part.length > 40)


def _houses(district: District, area: Any, rng: np.random.Generator) -> Iterator[tuple[Any, int]]:
    """Footprints and their storeys. About one block in ten is a park."""
    ground, size_m = area.buffer(-_AVENUE_M / 2), np.array(district.block_m)
    for corner in product(range(-8, 8), repeat=2):
        low_m, high_m = size_m * corner + _STREET_M / 2, size_m * np.add(corner, 1) - _STREET_M / 2
        block = _placed(district, shapely.box(*low_m, *high_m)).intersection(ground)
        if block.area < 900 or rng.random() < 0.1:
            continue
        ring = block.difference(block.buffer(-_DEPTH_M, join_style="mitre"))
        across, down = (4, 2) if district.storeys[1] <= 3 else (2, 2)
        lot_m = (high_m - low_m) / (across, down)
        for place in product(range(across), range(down)):
            lot = shapely.box(*(low_m + lot_m * place), *(low_m + lot_m * np.add(place, 1)))
            if not district.has_courtyards:
                lot = affinity.scale(lot, *rng.uniform(0.4, 0.7, 2))
            shape = _placed(district, lot).intersection(ring if district.has_courtyards else block)
            if shape.geom_type == "Polygon" and shape.area > 80:
                yield shape, int(rng.integers(district.storeys[0], district.storeys[1] + 1))


def _row(name: str, place: Any) -> dict[str, Any]:
    lon, lat = _PLANE.to_degrees(shapely.get_coordinates(place))[0]
    return {"id": name, "lat": f"{lat:.6f}", "lon": f"{lon:.6f}"}


def _collection(features: list[tuple[Any, dict[str, Any]]]) -> dict[str, Any]:
    shapes = shapely.transform([s for s, _ in features], lambda xy: _PLANE.to_degrees(xy).round(7))
    return {
        "type": "FeatureCollection",
        "features": [
            {
                "type": "Feature",
                "properties": properties,
                "geometry": shapely.geometry.mapping(shape),
            }
            for shape, (_, properties) in zip(shapes, features, strict=True)
        ],
    }
