"""The coverage map of what is in view: first a quick one, and then a finer one.

The quick one keeps its links, and its other days are worked out in the background. So the slider
waits for nothing. Only the stations in range of the view count, so a country is no slower.
"""

import datetime as dt
import math
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from adapters.maps import colours
from adapters.maps.colours import ColourScale
from adapters.maps.grid import where_people_live
from adapters.workbench.atlas import Atlas, Viewport
from adapters.workbench.open_run import OpenRun
from planner.arrays import Floats, Singles
from twin.maps.coverage import MapLayer
from twin.maps.pixels import Phones, Transmitting, rasters

_QUICK_PIXELS, _QUICK_LINKS = 60_000, 6_000_000
_FINE_PIXELS, _FINE_LINKS, _FINE_LINKS_AT_ONCE = 240_000, 120_000_000, 3_000_000
_MOST_VALUES_KEPT = 30_000_000


class Wanted(NamedTuple):
    run: OpenRun
    against: OpenRun | None
    view: Viewport
    layer: MapLayer
    indoor: bool

    @property
    def runs(self) -> list[OpenRun]:
        return [self.run, self.against] if self.against else [self.run]


class Surface(NamedTuple):
    shades: Any  # a byte for each pixel, from the top row
    view: Viewport  # what it covers
    scale: ColourScale


class Superseded(Exception):
    """The page has asked for something else."""


class _Pixels(NamedTuple):
    """Evenly spaced on the map's Mercator projection."""

    view: Viewport
    shape: tuple[int, int]
    xy_m: Floats
    pixel_m: float

    @classmethod
    def of(cls, atlas: Atlas, view: Viewport, count: float) -> "_Pixels":
        top, bottom = (math.asinh(math.tan(math.radians(lat))) for lat in (view.north, view.south))
        aspect = np.clip(math.radians(view.east - view.west) / (top - bottom), 0.01, 100)
        columns, rows = (max(2, round(math.sqrt(count * side))) for side in (aspect, 1 / aspect))
        across, down = ((np.arange(steps) + 0.5) / steps for steps in (columns, rows))
        lat = np.degrees(np.arctan(np.sinh(top + down * (bottom - top))))
        lon_lat = np.stack(np.meshgrid(view.west + across * (view.east - view.west), lat), axis=-1)
        xy_m = atlas.to_metres(lon_lat.reshape(-1, 2))
        return cls(view, (rows, columns), xy_m, float(np.linalg.norm(xy_m[1] - xy_m[0])))

    @classmethod
    def within(cls, wanted: Wanted, most_pixels: int, most_links: int) -> "_Pixels":
        atlas, view = wanted.run.atlas, _near_the_people(wanted.run.atlas, wanted.view)
        few, network = cls.of(atlas, view, 400), wanted.run.network
        pixel_m = few.pixel_m * math.sqrt(400 / most_pixels)
        links = network.transmitting(network.scenario).links_per_pixel(few.xy_m, pixel_m)
        return cls.of(atlas, view, min(most_pixels, most_links / links / len(wanted.runs)))


def _near_the_people(atlas: Atlas, view: Viewport) -> Viewport:
    low, high = np.maximum(view[:2], atlas.bounds[:2]), np.minimum(view[2:], atlas.bounds[2:])
    return Viewport(*low.tolist(), *high.tolist()) if (low + 1e-7 < high).all() else view


class _Canvas:
    """One view's quick pixels, with their links and all that was worked out for them."""

    def __init__(self, wanted: Wanted):
        self.wanted, self.pixels = wanted, _Pixels.within(wanted, _QUICK_PIXELS, _QUICK_LINKS)
        self._phones: dict[Transmitting, Phones] = {}
        self._values: dict[tuple[OpenRun, dt.date, MapLayer], Singles] = {}
        self._working = threading.Lock()

    def fits(self, wanted: Wanted) -> bool:
        return wanted._replace(layer=self.wanted.layer) == self.wanted

    def values(self, run: OpenRun, day: dt.date, layer: MapLayer) -> Singles:
        if (known := self._values.get((run, day, layer))) is not None:
            return known
        transmitting, state = run.network_on(day)
        with self._working:
            if transmitting not in self._phones:
                xy_m = run.network.from_plane_of(self.wanted.run.network, self.pixels.xy_m)
                self._phones[transmitting] = Phones(transmitting, xy_m, self.wanted.indoor)
            values: Singles = self._phones[transmitting].values(state, [layer])[0]
            if len(self._values) * len(values) > _MOST_VALUES_KEPT:
                self._values = {}
            self._values[run, day, layer] = values
        return values


class Surfaces:
    def __init__(self, is_planning: Callable[[], bool]):
        self._is_planning = is_planning  # then the planner needs the cores
        self._canvas: _Canvas | None = None
        self._scales: dict[object, ColourScale] = {}
        self._ahead: object = None  # what the background works on
        self._latest = object()  # the last request

    def quick(self, wanted: Wanted, days: Sequence[dt.date]) -> Surface:
        """`days` has one for each run."""
        self._latest = object()
        if not ((canvas := self._canvas) and canvas.fits(wanted)):
            self._canvas = self._ahead = None  # before the new one takes its memory
            self._canvas = canvas = _Canvas(wanted)
        scale = self._scale(wanted, canvas)
        values = _shown(wanted, days, canvas.values)
        if self._ahead != (task := (canvas, wanted.layer)) and not wanted.run.keeps_few_days:
            self._ahead = task
            threading.Thread(target=self._work_ahead, args=(wanted, canvas), daemon=True).start()
        return Surface(scale.shades(values).reshape(canvas.pixels.shape), canvas.pixels.view, scale)

    def fine(self, wanted: Wanted, days: Sequence[dt.date]) -> Surface | None:
        """None if the page asks for another meanwhile, or for a re-plan."""
        self._latest = request = object()
        pixels, canvas = _Pixels.within(wanted, _FINE_PIXELS, _FINE_LINKS), self._canvas

        def go_on(_: float) -> None:
            if self._latest is not request or self._is_planning():
                raise Superseded

        def values(run: OpenRun, day: dt.date, layer: MapLayer) -> Singles:
            xy_m = run.network.from_plane_of(wanted.run.network, pixels.xy_m)
            how = pixels.pixel_m, wanted.indoor, go_on, _FINE_LINKS_AT_ONCE
            found: Singles = rasters([run.network_on(day)], [layer], xy_m, *how)[0, 0]
            return found

        with suppress(Superseded):
            go_on(0)
            if canvas and canvas.fits(wanted):
                scale = self._scale(wanted, canvas)
                shades = scale.shades(_shown(wanted, days, values))
                return Surface(shades.reshape(pixels.shape), pixels.view, scale)
        return None

    def stop(self) -> None:
        self._ahead, self._latest = None, object()

    def _scale(self, wanted: Wanted, canvas: _Canvas) -> ColourScale:
        """One for all days and views, from the first and the last day of the first view."""
        key = *(run.stored.id for run in wanted.runs), wanted.layer, wanted.indoor
        if key not in self._scales:
            ends = ([run.map_days[end] for run in wanted.runs] for end in (0, -1))
            values = np.array([_shown(wanted, days, canvas.values) for days in ends])
            pixels, against = canvas.pixels, wanted.against.stored.id if wanted.against else None
            lived_in = where_people_live(pixels.xy_m, pixels.pixel_m, wanted.run.atlas.scenario)
            self._scales[key] = colours.scale_for(wanted.layer, values[:, lived_in], against)
        return self._scales[key]

    def _work_ahead(self, wanted: Wanted, canvas: _Canvas) -> None:
        """In the order of time, in which each day only adds stations."""
        for run in wanted.runs:
            for day in run.map_days:
                if self._is_planning():
                    self._ahead = None
                if self._ahead != (canvas, wanted.layer):
                    return
                canvas.values(run, day, wanted.layer)


def _shown(
    wanted: Wanted, days: Sequence[dt.date], values: Callable[[OpenRun, dt.date, MapLayer], Singles]
) -> Singles:
    own, *other = (
        values(run, day, wanted.layer) for run, day in zip(wanted.runs, days, strict=True)
    )
    if not wanted.against:
        return colours.served(wanted.layer.figure, own)
    return wanted.run.network.difference(wanted.layer, own, wanted.against.network, other[0])
