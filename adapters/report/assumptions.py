"""All that a run took as given, for the foot of its report."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from planner.radio import Tier
from scenarios.keys.document import dotted
from scenarios.keys.radio import given_values
from scenarios.model.scenario import Scenario, Site
from scenarios.timelines.timeline import Timeline
from twin.air.recipes import habits_of


def assumptions(timeline: Timeline) -> dict[str, dict[str, Any]]:
    """The settings on the first day, and what each re-plan changed, by the day."""
    changes: dict[str, dict[str, Any]] = {}
    before: dict[str, Any] = {}
    for since, scenario, _ in timeline.chapters:
        settings = scenario.settings
        written = settings.model_dump(exclude={"radio", "targets"}, exclude_none=True)
        written["network"] = {
            role: dict(enumerate(given, 1)) if isinstance(given, tuple) else given
            for role, given in written["network"].items()
        }
        now = {k: v for k, v in dotted(written | _radio(scenario)).items() if v not in (None, ())}
        now["events"] = len(scenario.events)
        changes[since.isoformat()] = {k: v for k, v in now.items() if before.get(k) != v}
        before = now
    return changes


def _radio(scenario: Scenario) -> dict[str, Any]:
    """The values that hold, defaults included."""
    radio, territory = scenario.settings.radio, scenario.territory
    shared = radio.model_dump(include={"model", "range_m", "draws", "seed"})
    tiers: dict[Tier, Iterable[Site]] = {
        "lte": territory.enbs,
        "nr": (*territory.gnbs, *scenario.sites.values()),
    }
    if radio.model == "loko":
        return {"radio": shared | {tier: asdict(radio.of(tier)) for tier in tiers}}
    defined = scenario.settings.equipment
    equipment = {
        name: asdict(radio.equipment(tier, defined, name)) | given_values(defined, name)
        for tier, sites in tiers.items()
        for name in sorted({site.equipment or radio.usual_equipment(tier) for site in sites})
    }
    return {
        "radio": shared | {tier: asdict(radio.band(tier)) for tier in tiers},
        "equipment": equipment,
        "people": asdict(habits_of(scenario)),
    }
