"""A study file: a scenario, the settings to sweep, and how many futures to draw."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from scenarios.errors import InputError
from scenarios.keys.document import dotted, read_toml, validate
from scenarios.keys.kinds import Section, Whole
from scenarios.loading import read_scenario
from scenarios.model.scenario import Scenario

MOST_RUNS = 1_000_000


class StudySpec(Section):
    name: str
    scenario: str
    replicates: Annotated[Whole, Field(ge=1)] = 1
    keep_points: bool = False
    set: dict[str, Any] = Field(default_factory=dict)
    vary: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    name: str
    replicates: int
    keep_points: bool
    settings: list[dict[str, Any]]  # each combination of the varied keys
    scenario_file: Path
    shared: dict[str, Any]
    file: Path

    def scenarios(self) -> Iterator[Scenario]:
        for setting in self.settings:
            try:
                yield read_scenario(self.scenario_file, self.shared | setting)
            except InputError as error:
                raise InputError(f"{self.file}: {error}") from None


def load_study(path: Path, overrides: Mapping[str, Any]) -> Study:
    """`overrides` apply to the scenario."""
    spec = validate(StudySpec, {"name": path.stem} | read_toml(path), str(path))
    vary = dotted(spec.vary)  # TOML reads planner.tpr, unquoted, as a table in a table
    for key, values in vary.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"{path}: vary.{key}: expected a list of values, as in [0, 5, 10]")
        if key in overrides:
            raise InputError(f"{path}: {key} is varied, so --set cannot also set it")
    if (runs := math.prod(map(len, vary.values())) * spec.replicates) > MOST_RUNS:
        raise InputError(f"{path}: makes {runs:,} runs; the limit is {MOST_RUNS:,}")
    settings = [
        dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())
    ]
    shared = dotted(spec.set) | dict(overrides)
    scenario = path.parent / spec.scenario
    return Study(spec.name, spec.replicates, spec.keep_points, settings, scenario, shared, path)
