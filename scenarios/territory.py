"""Read the tables under [network] and bring them onto one plane."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from planner.arrays import Floats
from scenarios.errors import InputError, counted, some_of
from scenarios.files.places import Kind, Places, read_places
from scenarios.files.positions import check_same_kind
from scenarios.files.shapes import read_area, read_shapes
from scenarios.layout import lay_grid, thin, weights_of
from scenarios.model import Line, Point, Site, Source, Territory, to_cents
from scenarios.plane import Plane, from_degrees, in_space, to_degrees
from scenarios.settings import NetworkSettings, TableSpec

log = logging.getLogger("scenarios")

_LEAST_SPAN_M = 15.0
_FAR_M = 10_000.0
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

    def warn_if_far(self, ids: list[str], xy_m: Floats, where: str) -> None:
        tree = shapely.STRtree(shapely.points(self.points_m))
        near, _ = tree.query_nearest(shapely.points(xy_m.reshape(-1, 2)), max_distance=_FAR_M)
        if far := [ids[i] for i in np.setdiff1d(np.arange(len(ids)), near)]:
            log.warning(
                "%s: %s over %.0f km from every test point: %s",
                *(where, counted(len(far), "site"), _FAR_M / 1000, some_of(far)),
            )


def read_territory(
    network: NetworkSettings, folder: Path, plane: Plane | None = None
) -> tuple[Territory, list[Source], list[str]]:
    """Also the ids of all test points, even of weight 0. `plane` is an earlier one to keep."""
    points = _places(network, network.test_points, folder, "point")
    points_file, listed_points = str(folder / points.source.file), points.ids
    if not (weights := weights_of(points)).any():
        raise InputError(f"{points_file}: has no test point with a weight above 0")
    if not weights.all():
        note = f"left out {counted(int((weights == 0).sum()), 'point')} of weight 0"
        points = points.take(np.flatnonzero(weights), note)
    plane = (plane or Plane.around(points.pairs)) if points.in_degrees else None
    ground = Ground(plane, plane.to_metres(points.pairs) if plane else points.pairs, points_file)
    sources = [replace(points.source, role="test_points")]

    def sites(role: str, spec: TableSpec | None, kind: Kind) -> tuple[Site, ...]:
        if spec is None:
            return ()
        places = _places(network, spec, folder, kind)
        sources.append(replace(places.source, role=role))
        for one, other in ((places, points), (points, places)):
            _refuse_swapped_axes(one, other, folder)
        return _as_sites(places, ground, str(folder / places.source.file))

    grids = [spec for spec in (network.test_points, network.candidates) if spec.boundary]
    boundary = network.boundary or (TableSpec(file=grids[0].boundary) if grids else None)
    outline_crs = grids[0].crs if grids and not network.boundary else None
    territory = Territory(
        plane,
        points=tuple(
            map(Point, points.ids, *ground.points_m.T.tolist(), weights_of(points).tolist())
        ),
        candidates=sites("candidates", network.candidates, "site"),
        enbs=sites("enbs", network.enbs, "enb"),
        gnbs=sites("gnbs", network.gnbs, "gnb"),
        boundary=_lines(boundary, "Polygon", folder, outline_crs or network.crs, ground),
        streets=_lines(network.streets, "LineString", folder, network.crs, ground),
    )
    on_air = {site.id for site in territory.gnbs}
    if both := [site.id for site in territory.candidates if site.id in on_air]:
        raise InputError(
            f"{folder / sources[1].file}: the id {both[0]!r} is also an existing gNB's, in "
            f"{sources[-1].file}; a site that is on air cannot be a candidate"
        )
    return territory, sources, listed_points


def _places(network: NetworkSettings, spec: TableSpec, folder: Path, kind: Kind) -> Places:
    if spec.file:
        places = read_places(folder, spec, kind, network.crs)
        return thin(places, spec.spacing_m, kind == "point") if spec.spacing_m else places
    outline = TableSpec(file=spec.boundary) if spec.boundary else network.boundary
    if not outline or not spec.spacing_m:
        raise InputError(f"network: a grid of {kind}s needs a boundary as well as spacing_m")
    area = read_area(outline, folder, spec.crs or network.crs)
    return lay_grid(area, spec.spacing_m, kind, outline.file or "")


def _refuse_swapped_axes(places: Places, others: Places, folder: Path) -> None:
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


def _as_sites(places: Places, ground: Ground, where: str) -> tuple[Site, ...]:
    xy_m = ground.to_metres(places.pairs, places.in_degrees, where)
    ground.warn_if_far(places.ids, xy_m, where)
    sites = []
    for i, (x_m, y_m) in enumerate(xy_m.tolist()):
        own = {role: column[i] for role, column in places.values.items() if column[i] is not None}
        if "cost" in own:
            own["cost_cents"] = to_cents(own.pop("cost"))
        if "build_days" in own:
            own["build_days"] = int(own["build_days"])
        if own.get("available_from") == "pending":
            own.update(available_from=None, pending=True)
        sites.append(Site(places.ids[i], x_m, y_m, **own))
    return tuple(sites)


def _lines(
    spec: TableSpec | None, kind: str, folder: Path, crs: str | None, ground: Ground
) -> tuple[Line, ...]:
    if spec is None:
        return ()
    path = folder / (spec.file or "")
    # Where all else is in bare metres, small coordinates are not degrees.
    spec = spec if ground.plane or spec.crs else spec.model_copy(update={"crs": "local"})
    parts, in_degrees = read_shapes(path, spec, crs, kind)
    parts = shapely.transform(parts, lambda pairs: ground.to_metres(pairs, in_degrees, str(path)))
    if (span_m := np.ptp(shapely.get_coordinates(parts), axis=0).max()) < _LEAST_SPAN_M:
        raise InputError(
            f"{path}: its shapes span {span_m:.2g} m. If they are in degrees, say what x and y in "
            f'{ground.points_file} are in, as in crs = "EPSG:2154"'
        )
    lines = shapely.get_rings(parts) if kind == "Polygon" else parts
    return tuple(tuple((x, y) for x, y in shapely.get_coordinates(line).tolist()) for line in lines)
