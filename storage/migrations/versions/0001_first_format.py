"""The first format. Once released, a migration never changes: a new format is a new file."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_KPIS = """gnbs, objective, min_rate_mbps, p5_rate_mbps, median_rate_mbps, mean_rate_mbps,
    mean_peb_m, median_peb_m, p80_peb_m, p95_peb_m, max_peb_m, nr_share,
    within_1m_share, within_3m_share, within_10m_share"""


def _money(cents: str) -> str:
    return f"cast({cents} as double precision) / 100"


def _day_of(change: str) -> str:
    return f"""(select min(c.date) from site_change c where c.run_id = o.run_id and c.site = o.site
        and c.tier = 'nr' and c.change = '{change}')"""


def _variant(alias: str, variant: str) -> str:
    return f"""left join counterfactual {alias} on {alias}.run_id = o.run_id
        and {alias}.date = o.date and {alias}.site = o.site and {alias}.variant = '{variant}'"""


_VIEWS = {
    "runs": """
        select id as run_id, name, status, start_date, end_date, recorded_through,
            parent_id as parent_run_id, forked_on, study_id, setting, replicate, message,
            version, created
        from run""",
    "kpi_history": f"""
        select run_id, date, {_KPIS}, lte_objective, lte_p5_rate_mbps, lte_mean_rate_mbps,
            lte_mean_peb_m, lte_p95_peb_m, lte_within_3m_share,
            {_money("balance_cents")} as balance, {_money("spent_cents")} as spent,
            {_money("running_cost_cents")} as running_cost,
            {_money("spent_cents + running_cost_cents")} as total_cost,
            {_money("present_cost_cents")} as present_cost
        from snapshot""",
    # "cross join" fixes SQLite's order of loops, so that states are always found by their key.
    "point_history": """
        select k.run_id, k.date, p.point, s.tier, s.server, s.rate_mbps, s.peb_m,
            p.weight, p.x, p.y, p.lat, p.lon
        from snapshot k cross join test_point p cross join point_state s
        where p.run_id = k.run_id and s.run_id = k.run_id and s.day = k.day
            and s.number = p.number""",
    "deployment_history": f"""
        select o.run_id, o.site, o.date as ordered, {_day_of("on_air")} as on_air,
            {_day_of("retired")} as retired, {_money("o.cost_cents")} as cost,
            {_money("o.fibre_cents")} as fibre_cost, o.fibre_m, o.x, o.y, o.lat, o.lon,
            o.chosen_by, w.objective as objective_with, n.objective as objective_without,
            n.mean_rate_mbps as mean_rate_mbps_without, n.mean_peb_m as mean_peb_m_without,
            a.alternative, a.objective as objective_with_alternative, o.entry
        from site_order o {_variant("w", "with")} {_variant("n", "without")}
            {_variant("a", "alternative")}""",
    "ledger": f"""
        select run_id, date, {_money("amount_cents")} as amount,
            {_money("balance_cents")} as balance, reason, entry
        from ledger_entry""",
    "decision_history": """
        select run_id, date, "trigger", method, optimal, feasible, objective_before,
            objective_after, seconds, reason
        from decision""",
    "site_history": "select run_id, date, site, tier, change, entry from site_change",
    "explanation_history": f"""
        select run_id, date, site, variant, alternative, {_KPIS} from counterfactual""",
    "solver_history": """
        select run_id, date, routine, round, cycle, objective, status, draws, entry
        from solver_cycle""",
    "outlook_history": "select run_id, date, site, planned_for from intention",
    "target_history": """
        select run_id, target, min(case when met then date end) as first_met
        from target_check group by run_id, target""",
    "studies": "select id as study_id, name, status, replicates from study",
    "study_settings": """
        select study_id, setting, settings, runs, mean_rate_mbps, mean_peb_m, total_cost,
            on_frontier
        from study_setting""",
    "study_bands": "select study_id, setting, date, kpi, p10, median, p90 from study_band",
    "study_differences": """
        select study_id, setting, baseline, date, kpi, pairs, mean, ci_low, ci_high
        from study_difference""",
    "study_targets": "select study_id, setting, target, year, chance from study_target",
    "study_sites": """
        select study_id, setting, site, share_built, earliest_order, median_order, x, y, lat, lon
        from study_site""",
}


def upgrade() -> None:
    _create_tables()
    for name, query in _VIEWS.items():
        op.execute(f"create view {name} as {query}")


def _create_tables() -> None:
    op.create_table(
        "document",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("content", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "point_state",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("day", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("tier", sa.Text(), nullable=False),
        sa.Column("server", sa.Text(), nullable=True),
        sa.Column("rate_mbps", sa.Double(), nullable=False),
        sa.Column("peb_m", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("run_id", "day", "number"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "study",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("writer", sa.Text(), nullable=False),
        sa.Column("replicates", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "run",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=True),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("created", sa.Text(), nullable=False),
        sa.Column("input", sa.Text(), nullable=False),
        sa.Column("writer", sa.Text(), nullable=False),
        sa.Column("start_date", sa.Date(), nullable=False),
        sa.Column("end_date", sa.Date(), nullable=False),
        sa.Column("recorded_through", sa.Date(), nullable=True),
        sa.Column("forked_on", sa.Date(), nullable=True),
        sa.Column("keeps_points", sa.Boolean(), nullable=False),
        sa.Column("parent_id", sa.Integer(), nullable=True),
        sa.Column("study_id", sa.Integer(), nullable=True),
        sa.Column("setting", sa.Integer(), nullable=True),
        sa.Column("replicate", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["parent_id"], ["run.id"], ondelete="SET NULL"),
        sa.ForeignKeyConstraint(["study_id"], ["study.id"], ondelete="SET NULL"),
        sa.PrimaryKeyConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_index("run_of_study", "run", ["study_id", "setting"], unique=False)
    op.create_table(
        "study_band",
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("setting", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("kpi", sa.Text(), nullable=False),
        sa.Column("p10", sa.Double(), nullable=False),
        sa.Column("median", sa.Double(), nullable=False),
        sa.Column("p90", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["study_id"], ["study.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("study_id", "setting", "date", "kpi"),
    )
    op.create_table(
        "study_difference",
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("setting", sa.Integer(), nullable=False),
        sa.Column("baseline", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("kpi", sa.Text(), nullable=False),
        sa.Column("pairs", sa.Integer(), nullable=False),
        sa.Column("mean", sa.Double(), nullable=False),
        sa.Column("ci_low", sa.Double(), nullable=True),
        sa.Column("ci_high", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["study_id"], ["study.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("study_id", "setting", "baseline", "date", "kpi"),
    )
    op.create_table(
        "study_setting",
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("setting", sa.Integer(), nullable=False),
        sa.Column("settings", sa.Text(), nullable=False),
        sa.Column("runs", sa.Integer(), nullable=True),
        sa.Column("mean_rate_mbps", sa.Double(), nullable=True),
        sa.Column("mean_peb_m", sa.Double(), nullable=True),
        sa.Column("total_cost", sa.Double(), nullable=True),
        sa.Column("on_frontier", sa.Boolean(), nullable=True),
        sa.ForeignKeyConstraint(["study_id"], ["study.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("study_id", "setting"),
    )
    op.create_table(
        "study_site",
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("setting", sa.Integer(), nullable=False),
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("share_built", sa.Double(), nullable=False),
        sa.Column("x", sa.Double(), nullable=False),
        sa.Column("y", sa.Double(), nullable=False),
        sa.Column("lat", sa.Double(), nullable=True),
        sa.Column("lon", sa.Double(), nullable=True),
        sa.Column("earliest_order", sa.Date(), nullable=False),
        sa.Column("median_order", sa.Date(), nullable=False),
        sa.ForeignKeyConstraint(["study_id"], ["study.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("study_id", "setting", "site"),
    )
    op.create_table(
        "study_target",
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("setting", sa.Integer(), nullable=False),
        sa.Column("target", sa.Text(), nullable=False),
        sa.Column("year", sa.Integer(), nullable=False),
        sa.Column("chance", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["study_id"], ["study.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("study_id", "setting", "target", "year"),
    )
    op.create_table(
        "counterfactual",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("entry", sa.Integer(), nullable=False),
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("variant", sa.Text(), nullable=False),
        sa.Column("alternative", sa.Text(), nullable=True),
        sa.Column("gnbs", sa.Integer(), nullable=False),
        sa.Column("objective", sa.Double(), nullable=False),
        sa.Column("min_rate_mbps", sa.Double(), nullable=False),
        sa.Column("p5_rate_mbps", sa.Double(), nullable=False),
        sa.Column("median_rate_mbps", sa.Double(), nullable=False),
        sa.Column("mean_rate_mbps", sa.Double(), nullable=False),
        sa.Column("mean_peb_m", sa.Double(), nullable=False),
        sa.Column("median_peb_m", sa.Double(), nullable=False),
        sa.Column("p80_peb_m", sa.Double(), nullable=False),
        sa.Column("p95_peb_m", sa.Double(), nullable=False),
        sa.Column("max_peb_m", sa.Double(), nullable=False),
        sa.Column("nr_share", sa.Double(), nullable=False),
        sa.Column("within_1m_share", sa.Double(), nullable=False),
        sa.Column("within_3m_share", sa.Double(), nullable=False),
        sa.Column("within_10m_share", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "date", "entry"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "decision",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("entry", sa.Integer(), nullable=False),
        sa.Column("trigger", sa.Text(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("optimal", sa.Boolean(), nullable=False),
        sa.Column("feasible", sa.Boolean(), nullable=False),
        sa.Column("looked_ahead", sa.Boolean(), nullable=False),
        sa.Column("objective_before", sa.Double(), nullable=False),
        sa.Column("objective_after", sa.Double(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "date", "entry"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "intention",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("entry", sa.Integer(), nullable=False),
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("planned_for", sa.Date(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "date", "entry"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "ledger_entry",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("entry", sa.Integer(), nullable=False),
        sa.Column("amount_cents", sa.BigInteger(), nullable=False),
        sa.Column("balance_cents", sa.BigInteger(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "date", "entry"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "run_document",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["name"],
            ["document.name"],
        ),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "name"),
    )
    op.create_table(
        "site_change",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("entry", sa.Integer(), nullable=False),
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("change", sa.Text(), nullable=False),
        sa.Column("tier", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "date", "entry"),
        sqlite_with_rowid=False,
    )
    op.create_index("change_of_site", "site_change", ["run_id", "site"], unique=False)
    op.create_table(
        "site_order",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("entry", sa.Integer(), nullable=False),
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("chosen_by", sa.Text(), nullable=False),
        sa.Column("trench", sa.Text(), nullable=True),
        sa.Column("cost_cents", sa.BigInteger(), nullable=False),
        sa.Column("fibre_cents", sa.BigInteger(), nullable=False),
        sa.Column("fibre_m", sa.Double(), nullable=False),
        sa.Column("x", sa.Double(), nullable=False),
        sa.Column("y", sa.Double(), nullable=False),
        sa.Column("lat", sa.Double(), nullable=True),
        sa.Column("lon", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "date", "entry"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "snapshot",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("entry", sa.Integer(), nullable=False),
        sa.Column("day", sa.Integer(), nullable=False),
        sa.Column("gnbs", sa.Integer(), nullable=False),
        sa.Column("objective", sa.Double(), nullable=False),
        sa.Column("min_rate_mbps", sa.Double(), nullable=False),
        sa.Column("p5_rate_mbps", sa.Double(), nullable=False),
        sa.Column("median_rate_mbps", sa.Double(), nullable=False),
        sa.Column("mean_rate_mbps", sa.Double(), nullable=False),
        sa.Column("mean_peb_m", sa.Double(), nullable=False),
        sa.Column("median_peb_m", sa.Double(), nullable=False),
        sa.Column("p80_peb_m", sa.Double(), nullable=False),
        sa.Column("p95_peb_m", sa.Double(), nullable=False),
        sa.Column("max_peb_m", sa.Double(), nullable=False),
        sa.Column("nr_share", sa.Double(), nullable=False),
        sa.Column("within_1m_share", sa.Double(), nullable=False),
        sa.Column("within_3m_share", sa.Double(), nullable=False),
        sa.Column("within_10m_share", sa.Double(), nullable=False),
        sa.Column("lte_objective", sa.Double(), nullable=False),
        sa.Column("lte_p5_rate_mbps", sa.Double(), nullable=False),
        sa.Column("lte_mean_rate_mbps", sa.Double(), nullable=False),
        sa.Column("lte_mean_peb_m", sa.Double(), nullable=False),
        sa.Column("lte_p95_peb_m", sa.Double(), nullable=False),
        sa.Column("lte_within_3m_share", sa.Double(), nullable=False),
        sa.Column("balance_cents", sa.BigInteger(), nullable=False),
        sa.Column("spent_cents", sa.BigInteger(), nullable=False),
        sa.Column("running_cost_cents", sa.BigInteger(), nullable=False),
        sa.Column("present_cost_cents", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "date", "entry"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "solver_cycle",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("entry", sa.Integer(), nullable=False),
        sa.Column("routine", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("cycle", sa.Integer(), nullable=False),
        sa.Column("draws", sa.Integer(), nullable=False),
        sa.Column("objective", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "date", "entry"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "target_check",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("entry", sa.Integer(), nullable=False),
        sa.Column("target", sa.Text(), nullable=False),
        sa.Column("met", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "date", "entry"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "test_point",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("point", sa.Text(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("weight", sa.Double(), nullable=False),
        sa.Column("x", sa.Double(), nullable=False),
        sa.Column("y", sa.Double(), nullable=False),
        sa.Column("lat", sa.Double(), nullable=True),
        sa.Column("lon", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "point"),
        sqlite_with_rowid=False,
    )
