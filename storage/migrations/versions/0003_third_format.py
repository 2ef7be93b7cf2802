"""Add carriers and equipment, traffic's KPIs, energy, the cells' loads, and the orders' effects."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_KPIS = """gnbs, objective, min_rate_mbps, p5_rate_mbps, median_rate_mbps, mean_rate_mbps,
    mean_peb_m, median_peb_m, p80_peb_m, p95_peb_m, max_peb_m, nr_share,
    within_1m_share, within_3m_share, within_10m_share"""
_COVERAGE = "coverage_share, nr_coverage_share"
_TRAFFIC = """offered_gbps, carried_share, nr_traffic_share, congested_cells, congested_share,
    median_uplink_mbps, p5_uplink_mbps, power_kw"""
_LTE = """lte_objective, lte_p5_rate_mbps, lte_mean_rate_mbps, lte_mean_peb_m, lte_p95_peb_m,
    lte_within_3m_share"""
_PEOPLE = "people_gaining, people_better_located, people_newly_served, people_losing"
_MEANS = """rate_before_mbps, rate_after_mbps, peb_before_m, peb_after_m, lte_people_gaining,
    lte_rate_before_mbps, lte_rate_after_mbps"""
_EQUIPMENT = "nullif(equipment, '') as equipment"


def _money(cents: str) -> str:
    return f"cast({cents} as double precision) / 100"


def _day_of(change: str, relation: str = ">=") -> str:
    return f"""(select min(c.date) from site_change c where c.run_id = o.run_id and c.site = o.site
        and c.equipment = o.equipment and c.tier = o.tier and c.change = '{change}'
        and c.date {relation} o.date)"""


def _variant(alias: str, variant: str) -> str:
    return f"""left join counterfactual {alias} on {alias}.run_id = o.run_id
        and {alias}.date = o.date and {alias}.site = o.site and {alias}.equipment = o.equipment
        and {alias}.variant = '{variant}'"""


# New columns come last, for programs that read by position.
_VIEWS = {
    "kpi_history": f"""
        select run_id, date, {_KPIS}, {_LTE},
            {_money("balance_cents")} as balance, {_money("spent_cents")} as spent,
            {_money("running_cost_cents")} as running_cost,
            {_money("spent_cents + running_cost_cents + coalesce(energy_cost_cents, 0)")}
                as total_cost,
            {_money("present_cost_cents")} as present_cost, {_COVERAGE}, {_TRAFFIC},
            energy_mwh, {_money("energy_cost_cents")} as energy_cost
        from snapshot""",
    "zone_history": f"""
        select run_id, date, zone, people, {_KPIS}, {_COVERAGE}, {_TRAFFIC}, {_LTE}
        from zone_snapshot""",
    "point_history": """
        select k.run_id, k.date, p.point, s.tier, s.server, s.rate_mbps, s.peb_m,
            p.weight, p.x, p.y, p.lat, p.lon, s.carrier, s.lte_rate_mbps, s.uplink_mbps
        from snapshot k cross join test_point p cross join point_state s
        where p.run_id = k.run_id and s.run_id = k.run_id and s.day = k.day
            and s.number = p.number""",
    "cell_history": """
        select k.run_id, k.date, s.site, s.carrier, s.sector, s.load, s.traffic_mbps, s.power_draw_w
        from snapshot k cross join cell_state s where s.run_id = k.run_id and s.day = k.day""",
    "congestion_history": """
        select run_id, site, carrier, sector, since, "until" from (
            select run_id, site, carrier, sector, is_congested, date as since, lead(date) over (
                partition by run_id, site, carrier, sector order by date
            ) as "until"
            from congestion_change
        ) spells where is_congested""",
    "deployment_history": f"""
        select o.run_id, o.site, o.date as ordered, {_day_of("on_air")} as on_air,
            {_day_of("retired")} as retired, {_money("o.cost_cents")} as cost,
            {_money("o.fibre_cents")} as fibre_cost, o.fibre_m, o.x, o.y, o.lat, o.lon,
            o.chosen_by, w.objective as objective_with, n.objective as objective_without,
            n.mean_rate_mbps as mean_rate_mbps_without, n.mean_peb_m as mean_peb_m_without,
            a.alternative, a.objective as objective_with_alternative, o.entry,
            w.obligation, nullif(o.equipment, '') as equipment, o.carrier,
            {_money("o.opening_cents")} as opening_cost
        from site_order o {_variant("w", "with")} {_variant("n", "without")}
            {_variant("a", "alternative")}
        where {_day_of("cancelled", ">")} is null""",
    "site_history": f"""
        select run_id, date, site, tier, change, entry, {_EQUIPMENT}, carrier from site_change""",
    "ledger": f"""
        select run_id, date, {_money("amount_cents")} as amount,
            {_money("balance_cents")} as balance, reason, entry, kind, site, {_EQUIPMENT}
        from ledger_entry""",
    "explanation_history": f"""
        select run_id, date, site, variant, alternative, {_KPIS}, {_COVERAGE}, {_EQUIPMENT},
            {_TRAFFIC}, {_LTE}
        from counterfactual""",
    "effect_history": f"""
        select run_id, date, site, {_EQUIPMENT}, variant, {_money("cost_cents")} as cost,
            {_PEOPLE}, {_MEANS}, relieved, passed_over, traffic_of
        from order_effect""",
    "outlook_history": f"select run_id, date, site, planned_for, {_EQUIPMENT} from intention",
}


def upgrade() -> None:
    _add_equipment()
    _add_kpis()
    _add_cells()
    _add_effects()
    for name, query in _VIEWS.items():
        if op.get_bind().dialect.name == "sqlite":
            op.execute(f"drop view if exists {name}")
            op.execute(f"create view {name} as {query}")
        else:  # this keeps grants, and users' own views on ours
            op.execute(f"create or replace view {name} as {query}")


def _add_equipment() -> None:
    for table in ("ledger_entry", "site_change", "site_order", "counterfactual", "intention"):
        op.add_column(table, sa.Column("equipment", sa.Text(), nullable=False, server_default=""))
    for table in ("site_change", "site_order", "point_state"):
        op.add_column(table, sa.Column("carrier", sa.Text()))
    op.add_column("site_order", sa.Column("tier", sa.Text(), nullable=False, server_default="nr"))
    op.add_column(
        "site_order",
        sa.Column("opening_cents", sa.BigInteger(), nullable=False, server_default="0"),
    )
    station = ["run_id", "site", "equipment"]
    op.drop_index("account_of_site", "counterfactual")
    op.create_index("account_of_site", "counterfactual", [*station, "date", "variant"], unique=True)
    op.drop_index("change_of_site", "site_change")
    op.create_index("change_of_site", "site_change", [*station, "change", "tier", "date"])


def _add_kpis() -> None:
    added = {
        "snapshot": f"{_TRAFFIC}, energy_mwh, energy_cost_cents",
        "zone_snapshot": f"{_TRAFFIC}, {_LTE}",
        "counterfactual": f"{_TRAFFIC}, {_LTE}",
        "point_state": "lte_rate_mbps, uplink_mbps",
    }
    whole: dict[str, Any] = {"congested_cells": sa.Integer, "energy_cost_cents": sa.BigInteger}
    for table, names in added.items():
        for name in names.replace(",", " ").split():
            op.add_column(table, sa.Column(name, whole.get(name, sa.Double)()))


def _add_cells() -> None:
    def cell() -> list[sa.Column[Any]]:
        kinds: dict[str, Any] = {"site": sa.Text, "carrier": sa.Text, "sector": sa.Integer}
        return [sa.Column(name, kind(), nullable=False) for name, kind in kinds.items()]

    figures = {"cell_state": ("load", "traffic_mbps", "power_draw_w"), "cell_users": ("load",)}
    for table, names in figures.items():
        op.create_table(
            table,
            *(
                sa.Column(key, sa.Integer(), primary_key=True)
                for key in ("run_id", "day", "number")
            ),
            *cell(),
            *(sa.Column(name, sa.Double(), nullable=False) for name in names),
            sqlite_with_rowid=False,
        )
    _add_history(
        "congestion_change", *cell(), sa.Column("is_congested", sa.Boolean(), nullable=False)
    )


def _add_effects() -> None:
    _add_history(
        "order_effect",
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("site", "equipment", "variant")),
        *(sa.Column(name, sa.Text()) for name in ("relieved", "passed_over")),
        sa.Column("cost_cents", sa.BigInteger(), nullable=False),
        sa.Column("traffic_of", sa.Date()),
        *(sa.Column(name.strip(), sa.Double(), nullable=False) for name in _PEOPLE.split(",")),
        *(sa.Column(name.strip(), sa.Double()) for name in _MEANS.split(",")),
    )


def _add_history(table: str, *columns: sa.Column[Any]) -> None:
    op.create_table(
        table,
        sa.Column(
            "run_id", sa.Integer(), sa.ForeignKey("run.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("date", sa.Date(), primary_key=True),
        sa.Column("entry", sa.Integer(), primary_key=True),
        *columns,
        sqlite_with_rowid=False,
    )
