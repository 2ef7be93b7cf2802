"""Studies"""

from pathlib import Path

from benchmarks.measuring import SCRATCH, city, loko, show
from scenarios.examples import write_example


def study(scenario: Path, runs: int, workers: int, *settings: str) -> tuple[float, float, float]:
    """Seconds with the cluster's start, the client's peak in MB, and kB stored for each run."""
    file, db = SCRATCH / "study.toml", SCRATCH / "study.db"
    file.write_text(
        f"scenario = '{scenario}'\nreplicates = {runs}\nset.uncertainty.budget_sd = 0.1"
    )
    db.unlink(missing_ok=True)
    sets = [part for setting in settings for part in ("--set", setting)]
    seconds, peak_mb = loko("study", file, "--workers", workers, "--db", db, *sets)
    return seconds, peak_mb, db.stat().st_size / 1e3 / runs


def main() -> None:
    town, small = (write_example(SCRATCH / name, name)[0] for name in ("town", "suburban"))
    rows = []
    for name, scenario, runs, workers, *settings in (
        ("the example", town, 60, 1, "planner.method=search"),
        ("the example", town, 60, 2, "planner.method=search"),
        ("montpellier", city("montpellier"), 12, 2),
        ("20 sites", small, 100, 2, "planner.method=greedy"),
        ("20 sites", small, 1000, 2, "planner.method=greedy"),
    ):
        seconds, peak_mb, stored_kb = study(scenario, runs, workers, *settings)
        rows.append([name, runs, workers, 60 * runs / seconds, peak_mb, stored_kb])
    show(["Scenario", "Runs", "Workers", "Runs a minute", "Client's peak (MB)", "kB a run"], rows)
