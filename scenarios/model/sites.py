"""A table's row is a site. With traffic, each class that it lists makes a station of its own."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from planner.radio import Tier
from scenarios.keys.radio import classes_in, known_equipment
from scenarios.keys.settings import Settings

SECTOR_LABEL = "sector"  # the heading of names that count only within their site


@dataclass(frozen=True, slots=True)
class CellName:
    """One of the names by which a survey or a table of counters may know a site's cell."""

    heading: str  # of its column in the sites' table
    name: str
    azimuth_deg: float | None = None


@dataclass(frozen=True, slots=True)
class Site:
    """A station, or a place for one. `None` leaves a value to the settings."""

    id: str
    x_m: float
    y_m: float
    cost_cents: int | None = None
    available_from: dt.date | None = None
    available_until: dt.date | None = None
    pending: bool = False  # not available before an agreement event
    build_days: int | None = None
    height_m: float | None = None
    power_w: float | None = None
    max_bias_m: float | None = None
    power_draw_w: float | None = None
    azimuths_deg: tuple[float, ...] | None = None  # of its sectors, clockwise from north
    equipment: str | None = None
    cell_names: tuple[CellName, ...] | None = field(default=None, compare=False)
    opening_cost_cents: int | None = None
    # One value for all sectors, or one for each.
    tilt_deg: tuple[float | None, ...] | None = None
    offset_db: tuple[float | None, ...] | None = None  # added to the path loss
    kept: tuple[tuple[str, str], ...] | None = field(default=None, compare=False)  # heading, text
    # Only a station under [traffic] has these. Its `id` is then SITE/EQUIPMENT.
    at: str | None = None
    carrier: str | None = None
    tier: Tier | None = None

    @property
    def site_id(self) -> str:
        return self.at or self.id

    @property
    def slot(self) -> tuple[str, str | None]:
        """Its site's carrier, which takes one station."""
        return self.site_id, self.carrier

    @property
    def labels(self) -> dict[str, Any]:
        """By which records know it."""
        return {"site": self.site_id, "equipment": self.equipment if self.at else None}


def station_id(site: str, equipment: str | None) -> str:
    return f"{site}/{equipment}" if equipment else site


def stations_in(rows: Iterable[Site], usual: Tier, settings: Settings) -> Iterator[Site]:
    """A row that names no class has the usual one of its table's tier."""
    known = known_equipment(settings.equipment)

    @cache
    def classes(listed: str | None) -> list[tuple[str, str, Tier]]:
        names = classes_in(listed or "", known) or [settings.radio.usual_equipment(usual)]
        carriers = [settings.equipment_called(name, usual).carrier for name in names]
        return [(n, c, settings.carrier(c).tier) for n, c in zip(names, carriers, strict=True)]

    for row in rows:
        for name, carrier, tier in classes(row.equipment):
            site = row.site_id
            yield replace(
                row, id=station_id(site, name), equipment=name, at=site, carrier=carrier, tier=tier
            )


def with_one_opening_cost(options: Sequence[Site]) -> Iterator[Site]:
    """It is the site's, so the highest on any of its rows counts for all."""
    cents: dict[str, int] = {}
    for option in options:
        if option.opening_cost_cents:
            cents[option.site_id] = max(cents.get(option.site_id, 0), option.opening_cost_cents)
    for option in options:
        of_site = cents.get(option.site_id, option.opening_cost_cents)
        is_its_own = of_site == option.opening_cost_cents
        yield option if is_its_own else replace(option, opening_cost_cents=of_site)


def by_site(stations: Iterable[Site]) -> dict[str, list[Site]]:
    found = defaultdict(list)
    for station in stations:
        found[station.site_id].append(station)
    return dict(found)
