"""A target's keys. One with a day `by` is an obligation."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from planner.obligations.obligation import FIGURES_WITH_A_SHARE
from planner.scoring.kpis import ALL_KPI_NAMES, KPI_NAMES
from scenarios.errors import suggest
from scenarios.files.spelling.words import as_name
from scenarios.keys.kinds import Day, Number, Section

EACH_ZONE = "*"
WITH_TRAFFIC_ONLY = {*ALL_KPI_NAMES, "uplink_mbps", "lte_rate_mbps"} - {*KPI_NAMES}
_ROUNDING = 1e-12


class Target(Section):
    kpi: str
    at_least: Number | None = None
    at_most: Number | None = None
    share: Number | None = None
    zone: Annotated[str, Field(min_length=1), AfterValidator(as_name)] | None = None
    by: Day | None = None

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.share is None and self.kpi in FIGURES_WITH_A_SHARE:
            raise ValueError(f"{self.kpi} needs the share of people who reach it, as share = 0.95")
        if self.share is None and self.kpi not in ALL_KPI_NAMES:
            hint = suggest(self.kpi, [*ALL_KPI_NAMES, *FIGURES_WITH_A_SHARE])
            raise ValueError(f"no KPI is called {self.kpi!r}{hint}")
        if self.share is not None and self.kpi not in FIGURES_WITH_A_SHARE:
            raise ValueError(
                f"with a share, kpi is rate_mbps or peb_m, or with traffic also uplink_mbps or "
                f"lte_rate_mbps; not {self.kpi!r}"
            )
        if (self.at_least is None) == (self.at_most is None):
            raise ValueError("give either at_least or at_most")
        if (self.share is not None or self.kpi.endswith("_share")) and not 0 <= self.wanted <= 1:
            raise ValueError("a share lies between 0 and 1: write 95 % as 0.95")
        if self.share is not None and self.sign != (-1 if self.kpi == "peb_m" else 1):
            rate = "rate_mbps" if self.kpi == "peb_m" else self.kpi
            raise ValueError(f"with a share, {rate} takes at_least, and peb_m takes at_most")
        return self

    @property
    def sign(self) -> int:
        return 1 if self.at_most is None else -1

    @property
    def bound(self) -> float:
        return (self.at_least or 0.0) if self.at_most is None else self.at_most

    @property
    def wanted(self) -> float:
        """Of its value, which is the share if it has one, and else the KPI."""
        return self.bound if self.share is None else self.share

    @property
    def name(self) -> str:
        parts = [f"{self.kpi} {'>=' if self.at_most is None else '<='} {self.bound:g}"]
        parts += [] if self.share is None else [f"for {100 * self.share:g} %"]
        parts += [
            f"{word} {value}" for word, value in (("in", self.zone), ("by", self.by)) if value
        ]
        return " ".join(parts)

    def is_met_by(self, value: float) -> bool:
        return (1 if self.share is not None else self.sign) * (value - self.wanted) >= -_ROUNDING

    def due(self, span: tuple[dt.date, dt.date]) -> dt.date | None:
        """The day on which it is judged: its own, or the run's nearest."""
        return self.by and min(max(self.by, span[0]), span[1])


def for_each_zone(targets: Iterable[Target], zones: Sequence[str]) -> list[Target]:
    return list(
        dict.fromkeys(
            target.model_copy(update={"zone": zone})
            for target in targets
            for zone in (zones if target.zone == EACH_ZONE else [target.zone])
        )
    )
