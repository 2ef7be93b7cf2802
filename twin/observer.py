"""Each evening: add up the day's costs, and take the KPIs when they are due."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence

from planner.scoring.evaluation import Evaluation
from scenarios.keys.targets import Target
from twin.judging import checks
from twin.records import Day, LedgerEntry, Record, SiteChange, Snapshot, ZoneSnapshot
from twin.state.demand import DAYS_PER_YEAR
from twin.state.world import World

_CHANGES_KPIS = {"demand", "tpr", "new settings", "new sites", "sync"}


class Observer:
    def __init__(self, keeps_points: Callable[[dt.date], bool], targets: Sequence[Target]):
        """`targets` are watched from the start, beside those of each day's own settings."""
        self._keeps_points, self._targets = keeps_points, targets
        self._spent_cents = 0
        self._running_cents = self._present_cents = 0.0
        self._discount = 1.0  # what one unit paid today was worth on the first day

    def count_costs(self, world: World) -> None:
        """Orders are paid at once. Running costs accrue by the day for each new gNB on air."""
        costs = world.scenario.settings.costs
        ordered_cents = -sum(
            r.amount_cents for r in world.journal if isinstance(r, LedgerEntry) and r.site
        )
        running_cents = 100 * costs.running_per_year / DAYS_PER_YEAR * world.new_gnbs
        self._spent_cents += ordered_cents
        self._running_cents += running_cents
        self._present_cents += (ordered_cents + running_cents) * self._discount
        self._discount /= (1 + costs.discount_rate) ** (1 / DAYS_PER_YEAR)

    def close(self, world: World, triggers: list[str]) -> Day:
        records, today = list(world.journal), world.today
        stations_changed = any(
            isinstance(record, SiteChange) and record.change in ("on_air", "retired")
            for record in records
        )
        span, targets = (
            world.scenario.span,
            dict.fromkeys([*world.scenario.targets, *self._targets]),
        )
        on_the_calendar = today.day == 1 or today in (*span, *(t.due(span) for t in targets))
        if not (stations_changed or on_the_calendar or _CHANGES_KPIS & set(triggers)):
            return Day(today, tuple(records))
        result = world.evaluate()
        points = world.view.point_states(result) if self._keeps_points(today) else None
        return Day(today, (*records, *self._measure(world, result, targets)), points)

    def _measure(self, world: World, result: Evaluation, targets: Iterable[Target]) -> list[Record]:
        lte = world.view.lte_kpis(result)
        snapshot = Snapshot(
            **vars(result.kpis),
            date=world.today,
            lte_objective=lte.objective,
            lte_p5_rate_mbps=lte.p5_rate_mbps,
            lte_mean_rate_mbps=lte.mean_rate_mbps,
            lte_mean_peb_m=lte.mean_peb_m,
            lte_p95_peb_m=lte.p95_peb_m,
            lte_within_3m_share=lte.within_3m_share,
            balance_cents=world.balance_cents,
            spent_cents=self._spent_cents,
            running_cost_cents=round(self._running_cents),
            present_cost_cents=round(self._present_cents),
        )
        zoning = world.network.zoning
        zones = zoning.kpis(world.view, result, world.on_air)
        by_zone = (
            ZoneSnapshot(
                **vars(kpis),
                date=world.today,
                zone=zone,
                people=float(world.network.weights[zoning.points[zone]].sum()),
            )
            for zone, kpis in zones.items()
        )
        return [snapshot, *by_zone, *checks(world, result, zones, targets)]
