"""Add coverage, the ledger's kinds and sites, replays, cancellations, zones and obligations."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_KPIS = """gnbs, objective, min_rate_mbps, p5_rate_mbps, median_rate_mbps, mean_rate_mbps,
    mean_peb_m, median_peb_m, p80_peb_m, p95_peb_m, max_peb_m, nr_share,
    within_1m_share, within_3m_share, within_10m_share"""
_COVERAGE = "coverage_share, nr_coverage_share"


def _money(cents: str) -> str:
    return f"cast({cents} as double precision) / 100"


def _day_of(change: str, relation: str = ">=") -> str:
    return f"""(select min(c.date) from site_change c where c.run_id = o.run_id and c.site = o.site
        and c.tier = 'nr' and c.change = '{change}' and c.date {relation} o.date)"""


def _variant(alias: str, variant: str) -> str:
    return f"""left join counterfactual {alias} on {alias}.run_id = o.run_id
        and {alias}.date = o.date and {alias}.site = o.site and {alias}.variant = '{variant}'"""


# New columns come last, for programs that read by position.
_VIEWS = {
    "runs": """
        select id as run_id, name, status, start_date, end_date, recorded_through,
            parent_id as parent_run_id, forked_on, study_id, setting, replicate, message,
            version, created, replayed_run_id
        from run""",
    "kpi_history": f"""
        select run_id, date, {_KPIS}, lte_objective, lte_p5_rate_mbps, lte_mean_rate_mbps,
            lte_mean_peb_m, lte_p95_peb_m, lte_within_3m_share,
            {_money("balance_cents")} as balance, {_money("spent_cents")} as spent,
            {_money("running_cost_cents")} as running_cost,
            {_money("spent_cents + running_cost_cents")} as total_cost,
            {_money("present_cost_cents")} as present_cost, {_COVERAGE}
        from snapshot""",
    "deployment_history": f"""
        select o.run_id, o.site, o.date as ordered, {_day_of("on_air")} as on_air,
            {_day_of("retired")} as retired, {_money("o.cost_cents")} as cost,
            {_money("o.fibre_cents")} as fibre_cost, o.fibre_m, o.x, o.y, o.lat, o.lon,
            o.chosen_by, w.objective as objective_with, n.objective as objective_without,
            n.mean_rate_mbps as mean_rate_mbps_without, n.mean_peb_m as mean_peb_m_without,
            a.alternative, a.objective as objective_with_alternative, o.entry,
            w.obligation
        from site_order o {_variant("w", "with")} {_variant("n", "without")}
            {_variant("a", "alternative")}
        where {_day_of("cancelled", ">")} is null""",
    "ledger": f"""
        select run_id, date, {_money("amount_cents")} as amount,
            {_money("balance_cents")} as balance, reason, entry, kind, site
        from ledger_entry""",
    "explanation_history": f"""
        select run_id, date, site, variant, alternative, {_KPIS}, {_COVERAGE}
        from counterfactual""",
    # A target's verdict is that of its day, or else of the last day that is recorded.
    "target_history": """
        select distinct t.run_id, t.target, t.first_met, c.zone, c.due as "by", c.value, c.met,
            c.wanted, c.people_short, c.cause, t.broken_on, c.date
        from (
            select run_id, target, min(case when met then date end) as first_met,
                min(case when not met and date > judged_on then date end) as broken_on,
                max(case when judged_on is null or date <= judged_on then date end) as last_day,
                min(date) as first_day
            from target_check group by run_id, target
        ) t join target_check c on c.run_id = t.run_id and c.target = t.target
            and c.date = coalesce(t.last_day, t.first_day)""",
    "target_checks": "select run_id, date, target, zone, value, wanted, met from target_check",
    "zone_history": f"select run_id, date, zone, people, {_KPIS}, {_COVERAGE} from zone_snapshot",
    "study_obligations": """
        select study_id, setting, target, zone, due as "by", median_value, chance, ci_low, ci_high
        from study_obligation""",
    "study_zone_bands": """
        select study_id, setting, zone, date, kpi, p10, median, p90 from study_zone_band""",
}


def upgrade() -> None:
    op.add_column("run", sa.Column("replayed_run_id", sa.Integer()))
    _index_sites()
    _add_coverage()
    _add_ledger_kinds()
    _add_obligations()
    _add_zones()
    for name, query in _VIEWS.items():
        if op.get_bind().dialect.name == "sqlite":
            op.execute(f"drop view if exists {name}")
            op.execute(f"create view {name} as {query}")
        else:  # this keeps grants, and users' own views on ours
            op.execute(f"create or replace view {name} as {query}")


def _index_sites() -> None:
    """SQLite would rather scan a run by date than use an index that is not unique or covering."""
    op.create_index(
        "account_of_site", "counterfactual", ["run_id", "site", "date", "variant"], unique=True
    )
    op.drop_index("change_of_site", "site_change")
    op.create_index("change_of_site", "site_change", ["run_id", "site", "change", "tier", "date"])


def _add_coverage() -> None:
    """Until now a station gave everyone some rate, however far away."""
    for table in ("snapshot", "counterfactual"):
        for column in _COVERAGE.split(", "):
            op.add_column(table, sa.Column(column, sa.Double(), nullable=False, server_default="0"))
        op.execute(
            f"""update {table} set
            coverage_share = case when mean_rate_mbps > 0 then 1 else 0 end,
            nr_coverage_share = case when gnbs > 0 then 1 else 0 end"""
        )


def _add_ledger_kinds() -> None:
    op.add_column("ledger_entry", sa.Column("kind", sa.Text(), nullable=False, server_default=""))
    op.add_column("ledger_entry", sa.Column("site", sa.Text()))
    op.execute(
        """update ledger_entry set
        kind = case reason when 'budget' then 'budget' when 'budget cut' then 'cut'
            else 'order' end,
        site = case when reason not in ('budget', 'budget cut') then substr(reason, 7) end"""
    )


def _add_obligations() -> None:
    op.add_column("counterfactual", sa.Column("obligation", sa.Text()))
    kinds = {
        "zone cause": sa.Text,
        "due judged_on": sa.Date,
        "value wanted people_short": sa.Double,
    }
    for names, kind in kinds.items():
        for name in names.split():
            op.add_column("target_check", sa.Column(name, kind()))
    op.create_index("check_of_target", "target_check", ["run_id", "target", "date"])
    for kpi in _KPIS.replace(",", " ").split():
        op.execute(
            f"""update target_check set
            value = (select {kpi} from snapshot s
                where s.run_id = target_check.run_id and s.date = target_check.date),
            wanted = cast(substr(target, {len(kpi) + 5}) as double precision)
            where substr(target, 1, {len(kpi) + 1}) = '{kpi} '"""
        )
    _create_part_of_study(
        "study_obligation",
        sa.Column("target", sa.Text(), primary_key=True),
        sa.Column("zone", sa.Text()),
        sa.Column("due", sa.Date(), nullable=False),
        *_numbers("median_value, chance, ci_low, ci_high"),
    )


def _add_zones() -> None:
    op.create_table(
        "zone_snapshot",
        sa.Column(
            "run_id", sa.Integer(), sa.ForeignKey("run.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("date", sa.Date(), primary_key=True),
        sa.Column("entry", sa.Integer(), primary_key=True),
        sa.Column("zone", sa.Text(), nullable=False),
        sa.Column("gnbs", sa.Integer(), nullable=False),
        *_numbers(f"people, {_KPIS.removeprefix('gnbs,')}, {_COVERAGE}"),
        sqlite_with_rowid=False,
    )
    _create_part_of_study(
        "study_zone_band",
        sa.Column("zone", sa.Text(), primary_key=True),
        sa.Column("kpi", sa.Text(), primary_key=True),
        sa.Column("date", sa.Date(), primary_key=True),
        *_numbers("p10, median, p90"),
    )


def _create_part_of_study(name: str, *columns: sa.Column[Any]) -> None:
    owner = sa.ForeignKey("study.id", ondelete="CASCADE")
    op.create_table(
        name,
        sa.Column("study_id", sa.Integer(), owner, primary_key=True),
        sa.Column("setting", sa.Integer(), primary_key=True),
        *columns,
    )


def _numbers(names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name.strip(), sa.Double(), nullable=False) for name in names.split(",")]
