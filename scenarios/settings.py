"""The scenario file's keys: the type, default and range of each. docs/scenario.md explains them."""

import dataclasses
import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from planner.evaluation import KPI_NAMES
from planner.methods import METHODS
from planner.objective import Goal, Objective
from planner.problem import Spend
from planner.radio import Environment, LineOfSight, PathLoss, Radio, Tier, default_radio
from scenarios.errors import suggest
from scenarios.files.dates import read_lone_date
from scenarios.limits import MOST_MONEY, MOST_YEARS


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


def _keyword(value: object) -> object:
    return "-".join(value.lower().replace("_", " ").split()) if isinstance(value, str) else value


Keyword = BeforeValidator(_keyword)
Number = Annotated[float, BeforeValidator(_not_a_flag)]
Whole = Annotated[int, BeforeValidator(_not_a_flag), Field(ge=0)]
Positive = Annotated[Number, Field(gt=0, le=1e9)]
NonNegative = Annotated[Number, Field(ge=0, le=1e9)]
Share = Annotated[Number, Field(ge=0, le=1)]
Money = Annotated[Number, Field(ge=0, le=MOST_MONEY)]
Days = Annotated[Whole, Field(le=366 * MOST_YEARS)]
Day = Annotated[dt.date, BeforeValidator(read_lone_date)]


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )


class TableSpec(Section):
    """Where a table comes from and how to read it. A plain string stands for `file`."""

    file: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: Annotated[Literal["day-first", "month-first", "year-first"], Keyword] | None = None
    crs: str | None = None
    axes: Annotated[Literal["east-first", "north-first"], Keyword] | None = None
    columns: dict[str, str] = {}
    where: dict[str, Annotated[tuple[str, ...], Field(min_length=1)]] = {}
    where_not: dict[str, Annotated[tuple[str, ...], Field(min_length=1)]] = {}
    operator: str | None = None
    radio: Annotated[Tier, Keyword] | None = None
    area: str | tuple[float, float, float, float] | None = None
    merge: bool | None = None
    boundary: str | None = None
    spacing_m: Annotated[Number, Field(ge=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value

    @field_validator("where", "where_not", mode="before")
    @classmethod
    def _as_lists_of_text(cls, where: Any) -> Any:
        if not isinstance(where, dict):
            raise ValueError('expected headings and their values, as in { Status = "Active" }')
        lists = {k: v if isinstance(v, list | tuple) else [v] for k, v in where.items()}
        return {
            heading: [str(v) if isinstance(v, bool | dt.date) else v for v in values]
            for heading, values in lists.items()
        }

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if not self.file and not self.spacing_m:
            raise ValueError("give a file, or a boundary and spacing_m for a grid")
        return self


class NetworkSettings(Section):
    test_points: TableSpec
    candidates: TableSpec
    enbs: TableSpec | None = None
    gnbs: TableSpec | None = None
    crs: str | None = None
    boundary: TableSpec | None = None
    streets: TableSpec | None = None
    lte_gains: TableSpec | None = None
    nr_gains: TableSpec | None = None


class TierSettings(Section):
    power_w: Positive | None = None
    frequency_ghz: Annotated[Number, Field(ge=0.01, le=300)] | None = None
    bandwidth_mhz: Annotated[Number, Field(ge=0.01, le=20_000)] | None = None
    range_sigma_m: Annotated[Number, Field(ge=1e-9, le=1e3)] | None = None
    max_bias_m: NonNegative | None = None
    path_loss_exponent: Annotated[Number, Field(gt=0, le=10)] | None = None
    shadowing_db: Annotated[Number, Field(ge=0, le=30)] | None = None
    link_gain_db: Annotated[Number, Field(ge=-200, le=200)] | None = None
    height_m: Positive | None = None
    path_loss: Annotated[PathLoss, Keyword] | None = None
    line_of_sight: Annotated[LineOfSight, Keyword] | None = None


class RadioSettings(Section):
    environment: Annotated[Environment, Keyword] = "dense-urban"
    path_loss: Annotated[PathLoss, Keyword] = "close-in"
    line_of_sight: Annotated[LineOfSight, Keyword] = "mean"
    user_height_m: Positive = 1.5
    lte: TierSettings = TierSettings()
    nr: TierSettings = TierSettings()

    def of(self, tier: Tier) -> Radio:
        own = self.lte if tier == "lte" else self.nr
        shared = self.model_dump(include={"line_of_sight", "user_height_m"})
        radio = default_radio(tier, self.environment, own.path_loss or self.path_loss)
        return dataclasses.replace(radio, **(shared | own.model_dump(exclude_none=True)))


class DemandSettings(Section):
    active_share: Share = 0.0
    growth_per_year: Annotated[Number, Field(gt=-1, le=10)] = 0.0


class PlannerSettings(Section):
    method: Annotated[str, Keyword] = "auto"
    goal: Annotated[Goal, Keyword] = "joint"
    tpr: NonNegative = 10.0
    tail: Share = 0.0
    spend: Annotated[Spend, Keyword] = "useful"
    max_peb_m: Positive | None = None
    min_rate_mbps: NonNegative | None = None
    effort: Annotated[Number, Field(gt=0, le=10_000)] = 1.0

    @field_validator("method")
    @classmethod
    def _known_method(cls, method: str) -> str:
        if method not in METHODS:
            raise ValueError(
                f"{method!r} is none of {', '.join(METHODS)}{suggest(method, METHODS)}"
            )
        return method

    @model_validator(mode="after")
    def _goal_has_its_threshold(self) -> Self:
        needed = {"throughput": "max_peb_m", "positioning": "min_rate_mbps"}.get(self.goal)
        if needed and getattr(self, needed) is None:
            raise ValueError(f"the goal {self.goal!r} needs planner.{needed}")
        return self

    @property
    def objective(self) -> Objective:
        keys = {field.name for field in dataclasses.fields(Objective)}
        return Objective(**self.model_dump(include=keys, exclude_none=True))


class CostSettings(Section):
    site: Money = 50_000.0
    fibre_per_m: NonNegative = 0.0
    running_per_year: Money = 0.0
    discount_rate: Share = 0.0


class RolloutSettings(Section):
    build_days: Days = 0
    policy: Annotated[Literal["myopic", "lookahead"], Keyword] = "myopic"
    events: TableSpec | None = None
    crews: Annotated[Whole, Field(ge=1)] | None = None
    budget_factor: Annotated[Number, Field(ge=0, le=1000)] = 1.0


class CapSettings(Section):
    gnbs: Whole | None = None
    power_w: NonNegative | None = None
    site_power_w: Positive | None = None


class UncertaintySettings(Section):
    refusal_probability: Share = 0.0
    agreement_delay_days: Annotated[Number, Field(ge=0, le=10_000)] = 0.0
    build_days_sd: Annotated[Number, Field(ge=0, le=10_000)] = 0.0
    budget_sd: Annotated[Number, Field(ge=0, le=10)] = 0.0
    growth_sd: Annotated[Number, Field(ge=0, le=10)] = 0.0


class Target(Section):
    kpi: str
    at_least: Number | None = None
    at_most: Number | None = None

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.kpi not in KPI_NAMES:
            raise ValueError(f"no KPI is called {self.kpi!r}{suggest(self.kpi, KPI_NAMES)}")
        if (self.at_least is None) == (self.at_most is None):
            raise ValueError("give either at_least or at_most")
        if self.kpi.endswith("_share") and not 0 <= (self.at_least or self.at_most or 0) <= 1:
            raise ValueError("a share lies between 0 and 1: write 95 % as 0.95")
        return self

    @property
    def name(self) -> str:
        if self.at_most is None:
            return f"{self.kpi} >= {self.at_least:g}"
        return f"{self.kpi} <= {self.at_most:g}"

    def met_by(self, kpis: object) -> bool:
        value: float = getattr(kpis, self.kpi)
        if self.at_most is None:
            return value >= (self.at_least or 0) - 1e-12
        return value <= self.at_most + 1e-12


class Settings(Section):
    """All of a scenario file but its events."""

    name: Annotated[str, Field(min_length=1)]
    start: Day | None = None
    end: Day | None = None
    seed: Annotated[Whole, Field(lt=2**63)] = 0
    network: NetworkSettings
    radio: RadioSettings = RadioSettings()
    demand: DemandSettings = DemandSettings()
    planner: PlannerSettings = PlannerSettings()
    costs: CostSettings = CostSettings()
    rollout: RolloutSettings = RolloutSettings()
    caps: CapSettings = CapSettings()
    uncertainty: UncertaintySettings = UncertaintySettings()
    targets: tuple[Target, ...] = ()

    @model_validator(mode="after")
    def _span_makes_sense(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"end ({self.end}) is before start ({self.start})")
        if self.start and self.end and self.end.year - self.start.year > MOST_YEARS:
            raise ValueError(f"start and end are more than {MOST_YEARS} years apart")
        return self

    def shaping_decisions(self) -> dict[str, Any]:
        """The settings whose change gives the planner cause to think again."""
        shaping = self.model_dump(include={"radio", "demand", "planner", "caps"})
        prices = self.costs.model_dump(include={"site", "fibre_per_m"})
        return shaping | prices | {"policy": self.rollout.policy}
