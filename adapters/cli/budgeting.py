"""`loko budget`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from adapters.cli import options, summaries
from adapters.cli.running import finish
from adapters.cli.terminal import complain, say, show_json, show_table
from adapters.wording import budget_verdict, money, percent, target_verdict

if TYPE_CHECKING:
    from adapters.studies.budgeting import Finding, Trial


def budget(
    file: options.ScenarioFile = None,
    replicates: Annotated[int, Option(min=1, max=100_000, help="How many futures to try.")] = 1,
    confidence: Annotated[
        float, Option(help="The share of those futures in which all must be met.")
    ] = 0.9,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Draw money against what it reaches, as HTML.")
    ] = None,
    sets: options.Set = None,
    db: options.Db = None,
    as_json: options.Json = False,
) -> None:
    """Find the least money that meets the scenario's obligations, and store that run."""
    from adapters import report, runs
    from adapters.studies.budgeting import least_budget
    from scenarios import InputError
    from storage import Store

    if not 0 < confidence <= 1:
        raise InputError(f"--confidence {confidence:g}: expected a share, as 0.9 for 90 %")
    if output:
        report.check_name(output)
    scenario = options.scenario_from(file, sets)
    with Store(db, create=True) as store:
        finding = least_budget(scenario, replicates, confidence, workers, scheduler, _tell)
        run_id = finish(store, runs.begin(store, finding.timeline), db)
        result = summaries.run_result(store, run_id) | _summary(finding, confidence)
    result["spent"] = result["kpis"][-1]["spent"]
    if output:
        report.write_budget(result, output)
    if as_json:
        return show_json(result)
    rows = (
        [
            f"{t['budget_factor']:g}",
            money(round(t["money"])),
            money(round(t["spent"])),
            percent(t["chance"]),
        ]
        for t in result["trials"]
    )
    show_table(["Factor", "Budgets", "Spent", "All met in"], rows)
    say(f"\n{budget_verdict(result)}\n")
    say("\n".join(target_verdict(target) for target in result["targets"] if target["by"]))
    say(f"\nThat is run {run_id}. Next: loko report {run_id}{options.db_flag(db)}")
    return say(f"Wrote {output}." if output else "Draw the trials with -o budget.html.")


def _tell(trial: "Trial") -> None:
    futures = f"in {sum(trial.met)} of {len(trial.met)} futures"
    outcome = f"all met {futures}" if len(trial.met) > 1 else "met" if trial.chance else "missed"
    complain("note", f"with a factor of {trial.budget_factor:g}: {outcome}")


def _summary(finding: "Finding", confidence: float) -> dict[str, Any]:
    trial, (low, high) = finding.trial, finding.interval
    return {
        "feasible": finding.feasible,
        "budget_factor": trial.budget_factor if finding.feasible else None,
        "money": trial.money,
        "replicates": len(trial.met),
        "confidence": confidence,
        "chance": trial.chance,
        "ci_low": low,
        "ci_high": high,
        "trials": [
            {
                key: getattr(t, key)
                for key in ("budget_factor", "money", "spent", "chance", "values")
            }
            for t in finding.trials
        ],
    }
