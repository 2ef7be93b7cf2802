"""The keys of [radio] and [equipment], and which of them holds for a site."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from planner.radio import Environment, LineOfSight, PathLoss, Tier
from planner.radio.equipment import (
    ANTENNAS,
    BANDS,
    EQUIPMENT,
    Band,
    Equipment,
    Positioning,
    StandardLoss,
    usual_equipment,
)
from planner.radio.parameters import Radio, default_radio
from planner.radio.tr38901 import MODELS
from scenarios.errors import suggest
from scenarios.keys.kinds import (
    Days,
    Keyword,
    Money,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    Whole,
)

Decibels = Annotated[Number, Field(ge=-200, le=200)]
Name = Annotated[str, Field(min_length=1)]


class HardwareSettings(Section):
    """What a tier or a class of equipment can say of its stations."""

    power_w: Positive | None = None
    height_m: Positive | None = None
    sectors: Annotated[Whole, Field(ge=1, le=24)] | None = None
    antenna: Name | None = None
    elements: Annotated[Whole, Field(ge=1, le=256)] | None = None
    tilt_deg: Annotated[Number, Field(ge=-90, le=90)] | None = None
    extra_gain_db: Decibels | None = None
    streams: Annotated[Number, Field(ge=1, le=64)] | None = None
    activity: Share | None = None

    @field_validator("antenna")
    @classmethod
    def _usual_or_a_file(cls, antenna: str | None) -> str | None:
        if antenna is None or not set(antenna).isdisjoint("./\\"):
            return antenna
        if (name := antenna.strip().lower()) not in ANTENNAS:
            raise ValueError(
                f'expected "panel", "omni" or a pattern file such as "panel.msi", not {antenna!r}'
                + suggest(name, ANTENNAS)
            )
        return name


class EquipmentSettings(HardwareSettings):
    like: Name | None = None
    path_loss: Annotated[StandardLoss, Keyword] | None = None
    cost: Money | None = None
    build_days: Days | None = None
    power_draw_w: Positive | None = None


class TierSettings(HardwareSettings):
    frequency_ghz: Annotated[Number, Field(ge=0.01, le=300)] | None = None
    bandwidth_mhz: Annotated[Number, Field(ge=0.01, le=20_000)] | None = None
    shadowing_db: Annotated[Number, Field(ge=0, le=30)] | None = None
    path_loss: Annotated[PathLoss, Keyword] | None = None
    line_of_sight: Annotated[LineOfSight, Keyword] | None = None
    equipment: Name | None = None
    subcarrier_khz: Annotated[Number, Field(ge=1, le=1000)] | None = None

    range_sigma_m: Annotated[Number, Field(ge=1e-9, le=1e3)] | None = None
    max_bias_m: NonNegative | None = None
    path_loss_exponent: Annotated[Number, Field(gt=0, le=10)] | None = None
    link_gain_db: Decibels | None = None

    downlink_share: Annotated[Share, Field(gt=0)] | None = None
    noise_figure_db: Annotated[Number, Field(ge=0, le=50)] | None = None
    max_sinr_db: Decibels | None = None
    max_coupling_loss_db: Annotated[Number, Field(gt=0)] | None = None
    positioning: Annotated[Positioning, Keyword] | None = None
    sight_error_m: Annotated[Number, Field(ge=1e-3, le=1e4)] | None = None
    clock_error_m: Annotated[Number, Field(ge=0, le=1e4)] | None = None
    most_ranges: Annotated[Whole, Field(ge=1, le=64)] | None = None
    offset_db: Decibels | None = None
    slope_db: Decibels | None = None
    sight_share: Share | None = None


class RadioSettings(Section):
    model: Annotated[Literal["loko", "3gpp"], Keyword] = "loko"
    environment: Annotated[Environment, Keyword] = "dense-urban"
    path_loss: Annotated[PathLoss, Keyword] = "close-in"
    line_of_sight: Annotated[LineOfSight, Keyword] = "mean"
    user_height_m: Positive = 1.5
    range_m: Annotated[Positive, Field(ge=10)] | None = None
    draws: bool | None = None
    seed: Annotated[Whole, Field(lt=2**63)] | None = None
    lte: TierSettings = TierSettings()
    nr: TierSettings = TierSettings()

    @property
    def is_drawn(self) -> bool:
        return self.model == "3gpp" and self.draws is not False

    def own(self, tier: Tier) -> TierSettings:
        return self.lte if tier == "lte" else self.nr

    def of(self, tier: Tier) -> Radio:
        """In the paper's model."""
        own = self.own(tier)
        shared = self.model_dump(include={"line_of_sight", "user_height_m"})
        radio = default_radio(tier, self.environment, own.path_loss or self.path_loss)
        return dataclasses.replace(radio, **(shared | _given(own, Radio)))

    def band(self, tier: Tier) -> Band:
        given = _given(self.own(tier), Band)
        if given.get("line_of_sight", "mean") == "mean":
            given["line_of_sight"] = self.line_of_sight
        return dataclasses.replace(BANDS[tier], **given)

    def usual_equipment(self, tier: Tier) -> str:
        return self.own(tier).equipment or usual_equipment(tier, self.environment)

    def equipment(self, tier: Tier, defined: "Defined", name: str) -> Equipment:
        """The scenario's values for it hold first, then the tier's keys, then the usual ones."""
        own = self.own(tier)
        of_tier = _given(own, Equipment)
        of_tier.pop("path_loss", None)
        for path_loss in (self.path_loss, own.path_loss):
            of_tier |= {"path_loss": path_loss} if path_loss in MODELS else {}
        given = {k: v for k, v in given_values(defined, name).items() if k in keys_of(Equipment)}
        *_, root = _lineage(defined, name)
        given = of_tier | given
        if given.get("antenna", "panel") not in ANTENNAS:  # the file holds its tilt and its gain
            given = {"tilt_deg": 0.0, "extra_gain_db": 0.0} | given
        return dataclasses.replace(EQUIPMENT[root], **given)

    def pattern_files(self, defined: "Defined") -> list[str]:
        named = {given.antenna for given in (self.lte, self.nr, *defined.values())}
        return sorted(name for name in named if name and name not in ANTENNAS)


Defined = Mapping[str, EquipmentSettings]


def keys_of(kind: Any) -> set[str]:
    return {field.name for field in dataclasses.fields(kind)}


def _given(section: Section, kind: Any) -> dict[str, Any]:
    return section.model_dump(include=keys_of(kind), exclude_none=True)


def given_values(defined: Defined, name: str) -> dict[str, Any]:
    """Those of the equipment that it is like hold too, where it has none of its own."""
    values: dict[str, Any] = {}
    for ancestor in (defined[step] for step in _lineage(defined, name) if step in defined):
        values = ancestor.model_dump(exclude={"like"}, exclude_none=True) | values
    return values


def _lineage(defined: Defined, name: str) -> Iterator[str]:
    yield name
    if name in defined and (like := defined[name].like) and like != name:
        yield from _lineage(defined, like)


def known_equipment(defined: Defined) -> list[str]:
    return [*dict.fromkeys([*EQUIPMENT, *defined])]


def no_such_equipment(name: str, defined: Defined) -> str:
    known = known_equipment(defined)
    return f"no equipment is called {name!r}, only {', '.join(known)}{suggest(name, known)}"


def check_equipment(defined: Defined, radio: RadioSettings) -> None:
    named = {f"equipment.{name}.like": given.like for name, given in defined.items()}
    named |= {"radio.lte.equipment": radio.lte.equipment, "radio.nr.equipment": radio.nr.equipment}
    for key, name in named.items():
        if name and name not in known_equipment(defined):
            raise ValueError(f"{key}: {no_such_equipment(name, defined)}")
    for name in defined:
        seen: list[str] = []
        for step in _lineage(defined, name):
            if step in seen:
                raise ValueError(f"equipment.{name}.like: goes round in a circle, through {step!r}")
            seen.append(step)
        if seen[-1] not in EQUIPMENT:
            raise ValueError(
                f'equipment.{seen[-1]}: say what it is like, as in like = "macro"'
                + suggest(seen[-1], EQUIPMENT)
            )
