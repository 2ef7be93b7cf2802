"""A run's whole input: a scenario, and what each re-plan made of it from some day on."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.document import validate, with_overrides
from scenarios.errors import InputError
from scenarios.events import Written, events_in_table, resolve_events
from scenarios.loading import check_calendar, read_scenario
from scenarios.model import Event, Scenario
from scenarios.settings import Settings, TableSpec


class Chapter(NamedTuple):
    since: dt.date
    scenario: Scenario


@dataclass(frozen=True)
class Timeline:
    chapters: tuple[Chapter, ...]
    replicate: int = 0  # which of the scenario's possible futures this is

    @classmethod
    def of(cls, scenario: Scenario, replicate: int = 0) -> "Timeline":
        return cls((Chapter(scenario.span[0], scenario),), replicate)

    @property
    def latest(self) -> Scenario:
        return self.chapters[-1].scenario

    @property
    def span(self) -> tuple[dt.date, dt.date]:
        return self.chapters[0].since, self.latest.span[1]

    def chapter_on(self, day: dt.date) -> Chapter:
        return [chapter for chapter in self.chapters if chapter.since <= day][-1]


def fork(
    parent: Timeline,
    at: dt.date,
    news: TableSpec | None = None,
    scenario_file: Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Timeline:
    """The parent's timeline before `at`, with the news and changes from that day on."""
    start, end = parent.span
    if not start <= at <= end:
        raise InputError(f"--at {at}: outside the run, which lasts from {start} to {end}")
    past = [chapter for chapter in parent.chapters if chapter.since < at]
    if scenario_file:
        ahead = [Chapter(at, read_scenario(scenario_file, overrides or {}, earlier=parent.latest))]
    else:
        later = [chapter for chapter in parent.chapters if chapter.since > at]
        ahead = [Chapter(at, parent.chapter_on(at).scenario), *later]
        ahead = [Chapter(since, _with_settings(s, overrides or {})) for since, s in ahead]

    written = events_in_table(Path(), news, ahead[0].scenario)[0] if news else []
    for spec, where in written:
        if spec.date < at:
            raise InputError(
                f"{where}: dated {spec.date}, before the re-plan on {at}. "
                "The past stays as it was: date it later, or re-plan from an earlier day"
            )
    for since, scenario in ahead:
        if scenario.span[0] != start:
            raise InputError(f"{scenario.file}: start must stay {start}; a re-plan keeps the past")
        if scenario.span[1] < at:
            raise InputError(
                f"{scenario.file}: end ({scenario.span[1]}) is before the re-plan on {at}"
            )
        if "planner.tpr" in (overrides or {}):
            scenario = _with_tpr_from(scenario, at)
        scenario = _with_news(scenario, written)
        if since <= scenario.span[1] and (not past or scenario != past[-1].scenario):
            past.append(Chapter(since, scenario))
    if not scenario_file or written:
        check_calendar(past[-1].scenario)
    return Timeline(tuple(past), parent.replicate)


def _with_settings(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    for key in overrides:
        if key.startswith(("network", "rollout.events", "events")):
            raise InputError(
                f"--set {key}: to change tables or events, pass --scenario or --events"
            )
    document = with_overrides(scenario.settings.model_dump(exclude_none=True), overrides)
    return replace(scenario, settings=validate(Settings, document, "--set"))


def _with_tpr_from(scenario: Scenario, day: dt.date) -> Scenario:
    """A TPR that is set for a re-plan overrules `tpr` events so far, even if it equals the old."""
    if not any(event.kind == "tpr" and event.date <= day for event in scenario.events):
        return scenario
    ruling = Event(day, "tpr", value=scenario.settings.planner.tpr, is_news=True, where="--set")
    others = (e for e in scenario.events if (e.kind, e.date, e.is_news) != ("tpr", day, True))
    return replace(scenario, events=(*others, ruling))


def _with_news(scenario: Scenario, written: list[Written]) -> Scenario:
    events, newcomers = resolve_events(written, scenario, is_news=True)
    return replace(
        scenario, events=(*scenario.events, *events), newcomers=(*scenario.newcomers, *newcomers)
    )
