"""A run on the map. Only what lies in the view is sent, so a country costs no more than a town."""

import datetime as dt
import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely

from adapters.report.site_stories import Story, stories
from adapters.report.surface import Neighbourhoods
from adapters.stored import StoredRun, trenches
from planner.arrays import Floats, Ints
from scenarios.model.plane import Plane
from scenarios.model.scenario import positions
from storage import Rows, Store
from twin.air.recipes import masts_of

MOST_SITES, _MOST_SHAPES = 2500, 12_000
_PIXELS = 110_000


class Viewport(NamedTuple):
    west: float
    south: float
    east: float
    north: float


class Atlas:
    def __init__(self, store: Store, run: StoredRun):
        self.scenario = scenario = run.timeline.latest
        # Bare metres lie nowhere, so they are drawn around the point where the map is truest.
        self._plane, self._origin_m = scenario.territory.plane or Plane(0, 0), np.zeros(2)
        self.points_m = positions(scenario.territory.points)
        if not scenario.territory.plane:
            self._origin_m = self.points_m.mean(axis=0)
        self.stories = stories(store, run)
        self._sites_m = positions([story.site for story in self.stories])
        self._trenches = trenches(store, run.id)
        self.pixels = lru_cache(maxsize=4)(self._pixels)

    def to_degrees(self, xy_m: Floats) -> Floats:
        return self._plane.to_degrees(xy_m - self._origin_m).round(7)

    def to_metres(self, lon_lat: Floats) -> Floats:
        xy_m: Floats = self._plane.to_metres(lon_lat) + self._origin_m
        return xy_m

    @cached_property
    def neighbourhoods(self) -> Neighbourhoods:
        return Neighbourhoods(self.points_m)

    @property
    def bounds(self) -> list[float]:
        corners = self.to_degrees(self.points_m[:: 1 + len(self.points_m) // 20_000])
        return [*(corners.min(axis=0) - 1e-3), *(corners.max(axis=0) + 1e-3)]

    def _window_m(self, view: Viewport) -> Floats:
        rim = shapely.segmentize(box := shapely.box(*view), box.length / 32)
        rim_m = self.to_metres(shapely.get_coordinates(rim))
        return np.concatenate([rim_m.min(axis=0), rim_m.max(axis=0)])

    def in_view(self, view: Viewport) -> list[Story]:
        window_m = self._window_m(view)
        inside = np.all((self._sites_m >= window_m[:2]) & (self._sites_m <= window_m[2:]), axis=1)
        return [self.stories[i] for i in np.flatnonzero(inside)]

    def sites(self, found: Sequence[Story]) -> list[dict[str, Any]]:
        lon_lat = self.to_degrees(positions([story.site for story in found])).tolist()
        sectors: dict[tuple[str, str], tuple[float, ...]] = {}
        for tier in ("lte", "nr") if self.scenario.settings.radio.model == "3gpp" else ():
            own = [story.site for story in found if story.tier == tier]
            for site, mast in zip(own, masts_of(self.scenario, tier, own), strict=True):
                sectors[tier, site.id] = mast.sectors_deg * (mast.equipment.antenna != "omni")
        return [
            {
                "id": s.site.id,
                "tier": s.tier,
                "at": at,
                "states": s.states,
                "sectors": sectors.get((s.tier, s.site.id), ()),
            }
            for s, at in zip(found, lon_lat, strict=True)
        ]

    def features(self, view: Viewport) -> dict[str, Any]:
        """Of too many sites, an even choice of those that get built comes first."""
        found, window_m = self.in_view(view), self._window_m(view)
        shown = _evenly([story for story in found if story.order], MOST_SITES * 3 // 4)
        shown += _evenly([story for story in found if not story.order], MOST_SITES - len(shown))
        shown = found if len(found) <= MOST_SITES else shown
        box, step_m = shapely.box(*window_m), float(np.ptp(window_m[::2]) / 2000)
        layers, hidden = {}, []
        for name, (tree, properties) in self._layers.items():
            near = np.sort(tree.query(box))
            hidden += [name] * (len(near) > _MOST_SHAPES)
            near = near[: 0 if name in hidden else None]
            shapes = shapely.transform(
                shapely.simplify(tree.geometries[near], step_m), self.to_degrees
            )
            layers[name] = _collection(shapes, [properties[i] if properties else {} for i in near])
        return {
            "sites": self.sites(shown),
            "in_view": len(found),
            "layers": layers,
            "hidden": hidden,
        }

    @cached_property
    def _layers(self) -> dict[str, tuple[Any, list[dict[str, Any]]]]:
        territory, line = self.scenario.territory, shapely.LineString
        shapes = {
            "buildings": territory.buildings.footprints if territory.buildings else [],
            "streets": list(map(line, territory.streets)),
            "borders": [
                *map(line, territory.boundary),
                *(z.shape.boundary for z in territory.zones if z.outline),
            ],
            "fibre": [line(corners) for _, _, corners in self._trenches],
        }
        dates = [{"since": since, "until": until or "9999"} for since, until, _ in self._trenches]
        return {
            name: (shapely.STRtree(own), dates if name == "fibre" else [])
            for name, own in shapes.items()
        }

    def zone_labels(self) -> list[dict[str, Any]]:
        zones = self.scenario.territory.zones
        centres_m = [np.median(self.points_m[zone.points.array], axis=0) for zone in zones]
        lon_lat = self.to_degrees(np.reshape(centres_m, (-1, 2))).tolist()
        return [{"name": zone.name, "at": at} for zone, at in zip(zones, lon_lat, strict=True)]

    def _pixels(self, view: Viewport) -> Ints:
        """The test point in each, top row first, on the map's Mercator projection."""
        top, bottom = (math.asinh(math.tan(math.radians(lat))) for lat in (view.north, view.south))
        aspect = np.clip(math.radians(view.east - view.west) / (top - bottom), 0.01, 100)
        columns, rows = round(math.sqrt(_PIXELS * aspect)), round(math.sqrt(_PIXELS / aspect))
        across, down = ((np.arange(count) + 0.5) / count for count in (columns, rows))
        lat = np.degrees(np.arctan(np.sinh(top + down * (bottom - top))))
        lon_lat = np.stack(np.meshgrid(view.west + across * (view.east - view.west), lat), axis=-1)
        xy_m = self.to_metres(lon_lat.reshape(-1, 2)).reshape(lon_lat.shape)
        pixel_m = float(np.linalg.norm(xy_m[rows // 2, 1] - xy_m[rows // 2, 0]))
        return self.neighbourhoods.point_at(xy_m, pixel_m)

    def table(self, view: Viewport, day: dt.date) -> Rows:
        """Every site in the view as it stands on a day, to download."""
        found, plane = self.in_view(view), self.scenario.territory.plane
        xy_m = positions([story.site for story in found])
        degrees = self.to_degrees(xy_m).tolist() if plane else [(None, None)] * len(found)
        return Rows(
            (
                "site",
                "tier",
                "state",
                "ordered",
                "on_air",
                "cost",
                "x",
                "y",
                "lat",
                "lon",
                "equipment",
                "carrier",
            ),
            (
                (
                    s.site.site_id,
                    s.tier,
                    s.state_on(day),
                    *((s.order or {}).get(k) for k in ("ordered", "on_air")),
                    s.cost,
                    x,
                    y,
                    lat,
                    lon,
                    s.site.labels["equipment"],
                    s.site.carrier,
                )
                for s, (x, y), (lon, lat) in zip(found, xy_m.tolist(), degrees, strict=True)
            ),
        )


def _evenly(found: list[Story], most: int) -> list[Story]:
    return found[:: -(-len(found) // most) or 1]


def _collection(shapes: Any, properties: list[dict[str, Any]]) -> dict[str, Any]:
    features = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": own}
        for shape, own in zip(shapes, properties, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}
