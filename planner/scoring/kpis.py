"""The KPIs. Each that any scenario has stands beside its formula."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

from planner.scoring.distribution import Spread, mean_of_lowest, share_up_to


class Spreads(NamedTuple):
    """How the figures are spread over the people."""

    tail: float  # the share of them that the objective counts
    utility: Spread
    rate: Spread
    peb: Spread
    nr: Spread  # 0 where NR gives no rate, 1 where it does, and 2 where it is the tier in use


def _by(formula: Callable[[Spreads], float]) -> dict[str, Any]:
    return {"formula": formula}


@dataclass(frozen=True)
class Kpis:
    """Means, shares and percentiles are weighted by the test points' weights."""

    gnbs: int
    objective: float = field(metadata=_by(lambda s: mean_of_lowest(s.utility, s.tail)))
    min_rate_mbps: float = field(metadata=_by(lambda s: s.rate.percentile(0)))
    p5_rate_mbps: float = field(metadata=_by(lambda s: s.rate.percentile(0.05)))
    median_rate_mbps: float = field(metadata=_by(lambda s: s.rate.percentile(0.5)))
    mean_rate_mbps: float = field(metadata=_by(lambda s: mean_of_lowest(s.rate, 1)))
    mean_peb_m: float = field(metadata=_by(lambda s: mean_of_lowest(s.peb, 1)))
    median_peb_m: float = field(metadata=_by(lambda s: s.peb.percentile(0.5)))
    p80_peb_m: float = field(metadata=_by(lambda s: s.peb.percentile(0.8)))
    p95_peb_m: float = field(metadata=_by(lambda s: s.peb.percentile(0.95)))
    max_peb_m: float = field(metadata=_by(lambda s: s.peb.percentile(1)))
    nr_share: float = field(metadata=_by(lambda s: 1 - share_up_to(s.nr, 1)))
    within_1m_share: float = field(metadata=_by(lambda s: share_up_to(s.peb, 1)))
    within_3m_share: float = field(metadata=_by(lambda s: share_up_to(s.peb, 3)))
    within_10m_share: float = field(metadata=_by(lambda s: share_up_to(s.peb, 10)))
    _: KW_ONLY
    coverage_share: float = field(default=1.0, metadata=_by(lambda s: 1 - share_up_to(s.rate, 0)))
    nr_coverage_share: float = field(default=1.0, metadata=_by(lambda s: 1 - share_up_to(s.nr, 0)))
    # The rest need traffic. Those above are then a 5G phone's, and the last six a 4G phone's.
    offered_gbps: float | None = None
    carried_share: float | None = None
    nr_traffic_share: float | None = None
    congested_cells: int | None = None
    congested_share: float | None = None
    median_uplink_mbps: float | None = None
    p5_uplink_mbps: float | None = None
    power_kw: float | None = None
    lte_objective: float | None = None
    lte_p5_rate_mbps: float | None = None
    lte_mean_rate_mbps: float | None = None
    lte_mean_peb_m: float | None = None
    lte_p95_peb_m: float | None = None
    lte_within_3m_share: float | None = None

    def with_lte(self, lte: "Kpis") -> Self:
        return replace(
            self, **{name: getattr(lte, name.removeprefix("lte_")) for name in LTE_KPI_NAMES}
        )


_FORMULAS = {kpi.name: kpi.metadata["formula"] for kpi in fields(Kpis) if kpi.metadata}
ALL_KPI_NAMES = tuple(kpi.name for kpi in fields(Kpis))
KPI_NAMES = ("gnbs", *_FORMULAS)  # of any scenario
LTE_KPI_NAMES = tuple(name for name in ALL_KPI_NAMES if name.startswith("lte_"))


def kpis_of(gnbs: int, tail: float, *figures: Spread) -> Kpis:
    """The figures are in the order of `Spreads`."""
    spreads = Spreads(tail, *figures)
    return Kpis(gnbs, **{name: formula(spreads) for name, formula in _FORMULAS.items()})
