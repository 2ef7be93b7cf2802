"""What a run, a re-plan and a set of KPIs look like on the terminal."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from adapters.cli.terminal import say, show_table
from adapters.wording import KPI_LABELS, kpi_text, money, percent

if TYPE_CHECKING:
    from storage import Store

_MOST_LISTED = 12


def run_result(store: "Store", run_id: int) -> dict[str, Any]:
    """What `--json` prints for a run."""
    from adapters.comparison import changes
    from storage.store import find_run, view

    run, ledger = find_run(store, run_id), store.ledger(run_id)
    result = {
        key: run[key] for key in ("run_id", "name", "status", "parent_run_id", "forked_on")
    } | {
        "balance": ledger[-1]["balance"] if ledger else 0.0,
        "deployments": store.deployments(run_id),
        "kpis": store.kpis(run_id),
        "targets": view(store, "target_history", run_id=run_id),
    }
    if run["parent_run_id"]:
        result["changes"] = changes(store, run["parent_run_id"], run_id)
    return result


def show_run(result: Mapping[str, Any]) -> None:
    from adapters.comparison import year_ends

    last, sites = result["kpis"][-1], len(result["deployments"])
    say(
        f"Run {result['run_id']}, {result['name']}: {sites} sites ordered for "
        f"{money(last['spent'])}, with {money(result['balance'])} left.\n"
    )
    show_table(
        [
            "\nYear",
            "\ngNBs",
            "\nSpent",
            "Mean rate\nMbit/s",
            "LTE\nalone",
            "Mean PEB\nm",
            "LTE\nalone",
            "Within\n3 m",
            "\nObjective",
        ],
        (
            (
                row["date"][:4],
                row["gnbs"],
                money(row["spent"]),
                *(
                    row[k]
                    for k in (
                        "mean_rate_mbps",
                        "lte_mean_rate_mbps",
                        "mean_peb_m",
                        "lte_mean_peb_m",
                    )
                ),
                percent(row["within_3m_share"]),
                row["objective"],
            )
            for row in year_ends(result["kpis"])
        ),
    )
    notes = [
        f"Target {row['target']}: "
        + (f"first met on {row['first_met']}." if row["first_met"] else "never met.")
        for row in result["targets"]
    ]
    if last["total_cost"] != last["spent"] or last["present_cost"] != last["spent"]:
        notes.append(
            f"Total cost {money(round(last['total_cost']))}, of which running costs "
            f"{money(round(last['running_cost']))}. Present cost {money(round(last['present_cost']))}."
        )
    if notes:
        say("\n" + "\n".join(notes))


def show_changes(child: Mapping[str, Any], parent: Mapping[str, Any]) -> None:
    day, changes = child["forked_on"], child["changes"]
    ahead = [row for row in child["deployments"] if row["ordered"] >= day]
    next_orders = [row for row in ahead if row["ordered"] == ahead[0]["ordered"]]
    if not ahead:
        say(f"\nNothing to order on {day}, nor later.")
    else:
        when = ahead[0]["ordered"]
        say(
            f"\nOrder now, on {day}:"
            if when == day
            else f"\nNothing to order on {day}. Next, on {when}:"
        )
        show_table(
            ["Site", "Cost", "On air"],
            ((r["site"], money(r["cost"]), r["on_air"]) for r in next_orders),
        )
    say(f"\nAgainst run {parent['run_id']}:")
    moved = [
        f"{m['site']} ({m['was_ordered']} to {m['ordered']})"
        if m["was_ordered"] != m["ordered"]
        else f"{m['site']} (on air {m['was_on_air']} to {m['on_air']})"
        for m in changes["moved"]
    ]
    for label, sites in (
        ("Added", changes["added"]),
        ("Dropped", changes["dropped"]),
        ("Moved", moved),
    ):
        more = f" and {len(sites) - _MOST_LISTED} more" if len(sites) > _MOST_LISTED else ""
        say(f"  {label}: {', '.join(sites[:_MOST_LISTED]) or 'none'}{more}")
    if parent["kpis"]:
        say()
        ends = {f"Run {run['run_id']}": run["kpis"][-1] for run in (parent, child)}
        show_kpis(
            ends,
            ("gnbs", "spent", "objective", "p5_rate_mbps", "mean_rate_mbps", "mean_peb_m"),
            "At the end",
        )


def show_kpis(
    columns: Mapping[str, Mapping[str, Any]], names: tuple[str, ...] = (), corner: str = "KPI"
) -> None:
    names = names or tuple(next(iter(columns.values())))
    rows = (
        [KPI_LABELS[name], *(kpi_text(name, kpis[name]) for kpis in columns.values())]
        for name in names
    )
    show_table([corner, *columns], rows)
