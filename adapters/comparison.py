"""Runs side by side, and how a re-plan differs from its parent."""

from collections.abc import Mapping, Sequence
from typing import Any

from storage import Rows, Store
from storage.store import find_run


def year_ends(kpis: Rows) -> list[dict[str, Any]]:
    """The last row of each year."""
    return list({row["date"][:4]: row for row in kpis}.values())


def spent(ledger: Sequence[dict[str, Any]]) -> float:
    """On orders, less their refunds."""
    return round(sum((-row["amount"] for row in ledger if row["site"]), 0.0), 2)


def first_orders(orders: Rows, day: str, drift: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Those of the first day with any, from `day` on. What a sync found built is no order."""
    built = {site for key in ("on_plan", "off_plan", "unknown") for site in drift.get(key, ())}
    ahead = [row for row in orders if row["ordered"] >= day and row["site"] not in built]
    return [row for row in ahead if row["ordered"] == ahead[0]["ordered"]]


def compare(store: Store, runs: Sequence[int | str]) -> dict[str, Any]:
    compared: list[dict[str, Any]] = []
    for run in runs:
        found = find_run(store, run)
        deployments = store.deployments(found["run_id"])
        compared.append(
            {key: found[key] for key in ("run_id", "name", "status")}
            | {
                "spent": spent(store.ledger(found["run_id"])),
                "sites": [row["site"] for row in deployments],
                "years": year_ends(store.kpis(found["run_id"])),
            }
        )
    common = set.intersection(*(set(run["sites"]) for run in compared))
    return {"runs": compared, "sites_in_common": sorted(common)}


def changes(store: Store, parent: int, child: int) -> dict[str, Any]:
    before, after = (
        {row["site"]: row for row in store.deployments(run)} for run in (parent, child)
    )
    return {
        "added": [site for site in after if site not in before],
        "dropped": [site for site in before if site not in after],
        "moved": [
            {"site": site, "was_ordered": old["ordered"], "was_on_air": old["on_air"]}
            | {key: after[site][key] for key in ("ordered", "on_air")}
            for site, old in before.items()
            if site in after and any(old[key] != after[site][key] for key in ("ordered", "on_air"))
        ],
    }
