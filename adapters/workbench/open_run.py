"""A stored run that the page has open, and what it can be asked."""

import datetime as dt
import threading
from bisect import bisect_right
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from adapters import wording
from adapters.report import charts
from adapters.report.site_stories import why_chosen
from adapters.report.surface import lg_range
from adapters.stored import load_run, point_history, point_states, stored_point_days, stored_points
from adapters.workbench.atlas import Atlas, Viewport
from planner.arrays import Floats
from planner.scoring.service import NO_FIX_M
from scenarios.errors import InputError
from scenarios.model.scenario import positions
from storage import Store
from storage.store import view
from twin.air.locating import ranging_sites

# The twin keeps one set of links for all runs, so only one request may use it at a time.
RADIO = threading.RLock()

_NOWHERE, _NO_SERVICE, _SHADES = 0, 1, 254  # a pixel's values; shades follow the first two
_TIERS = {"none": 0, "lte": 1, "nr": 2}


class OpenRun:
    def __init__(self, store: Store, run_id: int):
        self.store, self.stored = store, load_run(store, run_id)
        self.atlas = Atlas(store, self.stored)
        self._kpi_days = [dt.date.fromisoformat(row["date"]) for row in store.kpis(run_id)]
        self._point_days = stored_point_days(store, run_id)
        self._figures = lru_cache(maxsize=1 + 20_000_000 // len(self.atlas.points_m))(self._load)

    @property
    def _keeps_few_days(self) -> bool:
        return self.stored.keeps_points and len(self._point_days) < len(self._kpi_days)

    def _day_shown(self, day: dt.date, exactly: bool) -> dt.date:
        """A country stores few days, and another takes a minute to work out."""
        days = self._point_days if self._keeps_few_days and not exactly else self._kpi_days
        if not days:
            raise InputError(f"run {self.stored.id} has no day of test points recorded yet")
        return days[max(0, bisect_right(days, day) - 1)]

    def _load(self, day: dt.date) -> dict[str, Floats]:
        if day in self._point_days:
            states = stored_points(self.store, self.stored, day)
        else:
            with RADIO:
                states = point_states(self.store, self.stored, {day})[day]
        tier = [_TIERS[name] for name in states.tier]
        columns = {"rate": states.rate_mbps, "peb": states.peb_m, "tier": tier}
        return {name: np.array(values, np.float32) for name, values in columns.items()}

    @cached_property
    def scales(self) -> dict[str, list[float]]:
        """One range of colours for all days."""
        days = self._point_days if self._keeps_few_days else self._kpi_days
        ends = [self._figures(day) for day in {*days[:1], *days[-1:]}]
        rate, peb = (np.concatenate([[], *(end[name] for end in ends)]) for name in ("rate", "peb"))
        return {"rate": lg_range(rate[rate > 0]), "peb": lg_range(peb[peb < NO_FIX_M])}

    def surface(
        self, viewport: Viewport, day: dt.date, layer: str, exactly: bool
    ) -> tuple[dt.date, Any]:
        """The day that it shows, and a byte for each pixel."""
        values = self._figures(day := self._day_shown(day, exactly))[layer]
        if layer == "tier":
            shades = _NO_SERVICE + values
        else:
            low, high = self.scales[layer]
            share = np.clip((np.log10(np.maximum(values, 1e-30)) - low) / (high - low), 0, 1)
            has_service = values > 0 if layer == "rate" else values < NO_FIX_M
            shades = _NO_SERVICE + has_service * (1 + np.round(share * (_SHADES - 1)))
        return day, np.append(shades, _NOWHERE).astype(np.uint8)[self.atlas.pixels(viewport)]

    def site(self, tier: str, name: str) -> dict[str, Any]:
        story = next((s for s in self.atlas.stories if (s.tier, s.site.id) == (tier, name)), None)
        if story is None:
            raise InputError(f"run {self.stored.id} has no site {name!r}")
        return self.atlas.sites([story])[0] | {
            "cost": story.cost and wording.money(story.cost),
            "why": " ".join(why_chosen(story.order)) if story.order else None,
            "alternative": story.order and story.order["alternative"],
            "is_candidate": story.cost is not None,
        }

    def place(self, lon_lat: Floats, day: dt.date) -> dict[str, Any]:
        """The nearest test point."""
        atlas, run = self.atlas, self.stored
        number = atlas.neighbourhoods.nearest(atlas.to_metres(lon_lat[None])[0])
        point = atlas.scenario.territory.points[number]
        with RADIO:
            if self._keeps_few_days:
                rows = view(self.store, "point_history", run_id=run.id, point=point.id)
            else:
                rows = point_history(self.store, run.id, point.id)
            shown = self._day_shown(day, False)
            now = next(row for row in rows if row["date"] == shown.isoformat())
            on_air = [(s.tier, s.site) for s in atlas.stories if s.is_on_air(shown)]
            locating = ranging_sites(run.timeline, shown, on_air, number, now["tier"])
        serving = [
            pair
            for pair in on_air
            if (pair[0], *pair[1].slot) == (now["tier"], now["server"], now["carrier"])
        ]

        def listed(sites: list[Any]) -> list[dict[str, Any]]:
            places = atlas.to_degrees(positions([site for _, site in sites])).tolist()
            return [
                {"tier": t, "id": s.id, "at": at} for (t, s), at in zip(sites, places, strict=True)
            ]

        return {
            "id": point.id,
            "at": atlas.to_degrees(atlas.points_m[[number]])[0].tolist(),
            "sentence": wording.place_sentence(now),
            "serving": listed(serving),
            "locating": listed(locating),
            "charts": [
                charts.kpi_chart(kpi, [charts.steps("here", rows, column, color=charts.BLUE)])
                ._replace(title=title)
                ._asdict()
                for title, kpi, column in (
                    ("Rate", "mean_rate_mbps", "rate_mbps"),
                    ("Position error", "mean_peb_m", "peb_m"),
                )
            ],
        }
