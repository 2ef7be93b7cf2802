"""A replay's timeline: a run's money and orders as they were, under other settings."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from planner.arrays import Floats
from scenarios.errors import InputError, some_of
from scenarios.files.positions import check_same_kind
from scenarios.loading import read_scenario
from scenarios.model.scenario import Scenario, Site, positions
from scenarios.timelines.forking import unmatched, with_settings, with_tpr_from
from scenarios.timelines.timeline import Chapter, Kept, Timeline

log = logging.getLogger("scenarios")

_SAME_PLACE_M = 50.0
_OF_CHOICES = (
    *("planner.method", "planner.spend", "planner.effort", "rollout.policy", "caps."),
    *("rollout.budget_factor", "costs.site", "costs.fibre_per_m", "uncertainty.budget_sd"),
)


def replayed(
    parent: Timeline, kept: Kept, scenario_file: Path | None, overrides: Mapping[str, Any]
) -> Timeline:
    if idle := [key for key in overrides if key.startswith(_OF_CHOICES)]:
        log.warning("--set %s: a replay keeps the run's money, orders and prices", some_of(idle))
    start = parent.span[0]
    if scenario_file:

        def ordered_m(new: Scenario) -> Floats:
            return positions(_on_its_plane(_ordered(parent, kept), parent.latest, new))

        scenario = read_scenario(scenario_file, overrides, also=ordered_m)
        scenario = _own_scenario(parent, kept, scenario)
        chapters = [Chapter(scenario.span[0], scenario)]
    else:
        chapters = [
            c._replace(scenario=with_settings(c.scenario, overrides)) for c in parent.chapters
        ]
        chapters = [c for c in chapters if c.since == start or c.since <= c.scenario.span[1]]
        if chapters[0].scenario.span[0] != start:
            raise InputError(f"--set start: must stay {start}; a replay keeps the run's days")
    if "planner.tpr" in overrides:
        chapters = [
            c._replace(scenario=with_tpr_from(c.since, c.scenario, parent)) for c in chapters
        ]
    return Timeline(tuple(chapters), parent.replicate, kept)


def _own_scenario(parent: Timeline, kept: Kept, scenario: Scenario) -> Scenario:
    """With the run's days if it has none, the ordered sites that it lacks, and their news."""
    given, (start, end) = scenario.settings, parent.span
    days = {"start": given.start or start, "end": given.end or end}
    scenario = replace(scenario, settings=given.model_copy(update=days))
    if kept.deeds and not scenario.span[0] <= kept.deeds[0].date <= scenario.span[1]:
        raise InputError(
            f"{scenario.file}: lasts from {scenario.span[0]} to {scenario.span[1]}, but the run's "
            f"money begins on {kept.deeds[0].date}"
        )
    ordered = _ordered(parent, kept)
    if built := {site.id for site in ordered} & {site.id for site in scenario.territory.gnbs}:
        raise InputError(
            f"{scenario.file}: has {some_of(sorted(built))} on air, which the run orders"
        )
    ordered, own = _on_its_plane(ordered, parent.latest, scenario), scenario.sites
    if moved := [s.id for s in ordered if s.id in own and _apart_m(s, own[s.id]) > _SAME_PLACE_M]:
        log.warning(
            "%s: judges %s at its own positions, not the run's", scenario.file, some_of(moved)
        )
    lacking = [replace(site, pending=True) for site in ordered if site.id not in own]
    news = [e for e in parent.events() if e.is_news and e.kind in ("delay", "retire")]
    return replace(
        scenario,
        newcomers=(*scenario.newcomers, *lacking),
        events=(*scenario.events, *unmatched(news, scenario.events)),
    )


def _ordered(parent: Timeline, kept: Kept) -> list[Site]:
    return [parent.latest.sites[deed.site] for deed in kept.deeds if deed.site]


def _on_its_plane(sites: list[Site], old: Scenario, new: Scenario) -> list[Site]:
    was, plane = old.territory.plane, new.territory.plane
    check_same_kind(plane is not None, was is not None, new.file, "the stored run")
    if not (sites and was and plane) or was == plane:
        return sites
    xy_m = plane.to_metres(was.to_degrees(positions(sites)))
    return [
        replace(s, x_m=x_m, y_m=y_m) for s, (x_m, y_m) in zip(sites, xy_m.tolist(), strict=True)
    ]


def _apart_m(one: Site, other: Site) -> float:
    return math.hypot(one.x_m - other.x_m, one.y_m - other.y_m)
