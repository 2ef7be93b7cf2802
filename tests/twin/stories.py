"""Short ways to read a run in memory, and seeded calendars with every kind of event."""

import datetime as dt

import numpy as np

from tests.support import budget, day, event
from twin.records import SiteChange


def orders(result):
    return [(str(order.date), order.site) for order in result.orders]


def changes(result, kind):
    return [(str(r.date), r.site) for r in result._records(SiteChange) if r.change == kind]


def ledger(result):
    return [(str(e.date), e.amount_cents / 100, e.balance_cents / 100) for e in result.ledger]


def kpis_on(result, date):
    return [snapshot for snapshot in result.kpis if snapshot.date <= day(date)][-1]


def random_story(seed):
    """Arguments for `write_scenario`. Few days are used, so that events often share one."""
    rng = np.random.default_rng(seed)
    days = [str(day("2027-01-01") + dt.timedelta(int(d))) for d in (0, *rng.integers(0, 365, 7))]

    def pick(choices):
        return choices[rng.integers(len(choices))]

    sites = [f"s{i}" for i in range(12)]
    own = {site: {"cost": int(rng.integers(5000, 15000)) / 100} for site in sites}
    for site in sites[3:]:
        first, last = sorted([pick(days), pick(days)])
        own[site] |= {
            "available_from": pick([first, "pending", ""]),
            "available_until": pick([last, ""]),
        }
    events = [budget(pick(days), float(rng.integers(-100, 300))) for _ in range(7)]
    events += [event(pick(days), pick(["agreement", "lapse"]), pick(sites)) for _ in range(8)]
    events += [event(pick(days), "retire", pick([*sites, "e0", "e1"])) for _ in range(2)]
    events += [event(pick(days), "delay", pick(sites), days=20) for _ in range(3)]
    events += [event(pick(days), "demand", factor=pick([0.7, 1.3])) for _ in range(2)]
    events += [event(pick(days), "tpr", value=2)]
    events += [event(pick(days), "cancel", pick(sites), cost=10) for _ in range(6)]
    settings = {
        "seed": seed,
        "rollout.build_days": pick([0, 45]),
        "planner.spend": pick(["all", "useful"]),
        "planner.tail": pick([0, 0.3]),
        "planner.effort": 0.2,
        "demand.active_share": 0.2,
        "demand.growth_per_year": 0.3,
        "costs.fibre_per_m": pick([0, 0.05]),
        **pick([{}, {"rollout.crews": 1}]),
    }
    return {"events": events, "settings": settings, "seed": seed, "sites": 12, "own": own}


UNCERTAIN = {
    "uncertainty.refusal_probability": 0.2,
    "uncertainty.agreement_delay_days": 30,
    "uncertainty.build_days_sd": 20,
    "uncertainty.budget_sd": 0.3,
    "uncertainty.growth_sd": 0.1,
}
