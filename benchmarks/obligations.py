"""What planning for an obligation saves, and what it costs in time"""

from pathlib import Path

from benchmarks.measuring import SCRATCH, loko, real_city, show
from storage import Store

_CHECKS = """select c.date, c.value, k.spent from target_checks c
    join kpi_history k on k.run_id = c.run_id and k.date = c.date
    where c.run_id = {} order by c.date"""


def paris(file: Path) -> None:
    """The share is the one that planning for the objective alone reaches with 60 % of its money."""
    db, target = SCRATCH / "paris.db", 'targets=[{{kpi="rate_mbps", at_least=100, share={}{}}}]'
    seconds = [loko("run", file, "--db", db, "--set", target.format(1, ""))[0]]
    with Store(db) as store:
        days = store.query(_CHECKS.format(1))
        share = round(next(d["value"] for d in days if d["spent"] >= 0.6 * days[-1]["spent"]), 2)
        due = target.format(share, f", by={days[-1]['date']}")
        seconds.append(loko("run", file, "--db", db, "--set", due)[0])
        met = [
            next(d for d in store.query(_CHECKS.format(n)) if d["value"] >= share) for n in (1, 2)
        ]
    names = "The objective alone", "The obligation"
    show(
        [f"100 Mbit/s for {share:.0%} of Paris", "First met", "Spent by then", "Seconds"],
        [[n, day["date"], day["spent"], s] for n, day, s in zip(names, met, seconds, strict=True)],
    )


def france(file: Path) -> None:
    db, target = (
        SCRATCH / "zones.db",
        'targets=[{{kpi="nr_coverage_share", at_least=0.45, zone="*"{}}}]',
    )
    rows = []
    for run, (name, by) in enumerate((("Only watched", ""), ("Obligations", ", by=2030-12-31")), 1):
        seconds, peak_mb = loko("run", file, "--db", db, "--set", target.format(by))
        with Store(db) as store:
            due = f"select met from target_checks where run_id = {run} and date = '2030-12-01'"
            met = [row["met"] for row in store.query(due)]
        rows.append([name, f"{sum(met)} of {len(met)}", seconds, peak_mb])
    show(["5G for 45 % of each region by 2030", "Met", "Seconds", "Peak (MB)"], rows)


def main() -> None:
    if file := real_city("paris"):
        paris(file.with_name("3gpp.toml"))
    if file := real_city("france"):
        france(file)
