"""Runs side by side, and how a re-plan differs from its parent."""

from collections.abc import Mapping, Sequence
from typing import Any

from adapters.stored import load_past, load_run
from adapters.wording import money
from planner.methods import METHODS
from scenarios.errors import counted
from storage import Rows, Store
from storage.store import find_run
from twin.simulation import world_on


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


def why_unspent(store: Store, run_id: int) -> str:
    """A sentence on the money that a finished run leaves, if it leaves any."""
    run, ledger, decisions = find_run(store, run_id), store.ledger(run_id), store.decisions(run_id)
    if run["status"] != "finished" or not ledger or ledger[-1]["balance"] <= 0:
        return ""
    left = f"{money(ledger[-1]['balance'])} is left unspent"
    if run["replayed_run_id"]:
        return f"{left}: a replay orders nothing new."
    stored = load_run(store, run_id)
    world = world_on(stored.timeline, load_past(store, run_id), stored.timeline.span[1])
    if not world.offers.available:
        return f"{left}: no site with an agreement remains to be ordered."
    if not world.can_pay_for_a_site():
        return f"{left}: no site on offer is as cheap as that."
    if caps := world.network.caps_in_the_way(world.situation()):
        return f"{left}: {' and '.join(caps)}."
    if decisions and decisions[-1]["method"] not in (*METHODS, "lookahead", "obligations"):
        return f"{left}: the method {decisions[-1]['method']} chose no more."
    sites = counted(len(world.offers.available), "site")
    return (
        f"{left}: the planner found nothing among the {sites} still on offer that would raise the "
        'objective, since a new site also interferes. planner.spend = "all" would buy them anyway.'
    )
