"""Which stations give one test point its ranges."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from planner.radio import Tier
from planner.scoring.service import receive, serve
from scenarios.model.scenario import positions
from scenarios.model.sites import Site
from scenarios.timelines.timeline import Timeline
from twin.radio_network.recipes import Crowd, Recipe, Samples, draw_names

_MOST_NAMED = 8  # where every station gives a range


def ranging_sites(
    timeline: Timeline,
    day: dt.date,
    on_air: Sequence[tuple[Tier, Site]],
    point: int,
    tier_in_use: str,
) -> list[tuple[Tier, Site]]:
    """Of the tier that gives its fix, the weightiest first. Only that point's links are made."""
    scenario = timeline.chapter_on(day).scenario
    points, range_m = scenario.territory.points, scenario.settings.radio.range_m or np.inf
    draws = draw_names(scenario.settings, "reported", [timeline.replicate])
    crowd, xy_m = Crowd(points, draws, False, "reported"), positions([points[point]])
    alone = Samples(np.array([point]), np.zeros(1, np.int64), np.ones(1), xy_m, 1)
    apart_m = np.hypot(*(positions([site for _, site in on_air]) - xy_m).T)
    if scenario.settings.traffic:
        near = [pair for pair, m in zip(on_air, apart_m, strict=True) if m <= range_m]
        return [near[row] for row in _rows_with_traffic(timeline, day, near, crowd, alone)]
    fixes = []
    for tier in sorted({tier for tier, _ in on_air}):
        sites = tuple(
            s for (t, s), m in zip(on_air, apart_m, strict=True) if t == tier and m <= range_m
        )
        links = Recipe.of(scenario, tier, sites, crowd).links(alone)
        received = receive(links, np.arange(len(sites)))
        if links.rules.most_ranges:
            rows = received.range_row[received.range_power > 0]
        else:
            nu = links.fisher_terms(np.arange(len(sites)))[0, :, 0]
            rows = np.argsort(-nu)[: min(_MOST_NAMED, np.count_nonzero(nu))]
        if links.rules.both_tiers or tier == tier_in_use:
            fixes.append(
                (serve(links, received, None).peb_m[0], [(tier, sites[row]) for row in rows])
            )
    return min(fixes, key=lambda fix: fix[0], default=(0, []))[1]


def _rows_with_traffic(
    timeline: Timeline,
    day: dt.date,
    near: Sequence[tuple[Tier, Site]],
    crowd: Crowd,
    alone: Samples,
) -> list[int]:
    from twin.radio_network.traffic_view import CarrierRecipes

    scenario = timeline.chapter_on(day).scenario
    events = sorted(timeline.events(), key=lambda event: event.date)
    spectrum = {e.carrier: e.value for e in events if e.kind == "spectrum" and e.date <= day}
    recipes = CarrierRecipes.of(scenario, tuple(site for _, site in near), crowd)
    received = recipes.layers(scenario, recipes.links(alone), spectrum).reception(
        np.arange(len(near))
    )
    best = received.peb_m[:, 0].argmin()
    rows: list[int] = (received.range_source[best, 0] // 2)[
        received.range_snr[best, 0] > 0
    ].tolist()
    return rows
