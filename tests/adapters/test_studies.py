import os
import signal
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import adapters
from adapters.studies import engine, runner
from storage import Store
from tests.support import as_toml, budget, event, history, timeless, write_scenario
from tests.twin.stories import UNCERTAIN

ON_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def write_study(folder, vary, replicates=4, events=()):
    settings = UNCERTAIN | {"planner.method": "greedy", "demand.active_share": 0.5}
    settings |= {"end": "2028-06-30", "targets": [{"kpi": "gnbs", "at_least": 5}]}
    write_scenario(
        folder, [budget("2027-01-01", 220, repeat_months=6), *events], settings, sites=15
    )
    varied = "".join(f'"{key}" = {as_toml(values)}\n' for key, values in vary.items())
    file = folder / "study.toml"
    file.write_text(f'scenario = "scenario.toml"\nreplicates = {replicates}\n[vary]\n{varied}')
    return file


def contents(db):
    with Store(db) as store:
        runs = [(r["setting"], r["replicate"], history(store, r["run_id"])) for r in store.runs()]
        return runs, store.query("select * from study_bands order by setting, date, kpi")


def test_the_statistics_follow_from_the_runs(loko, db, tmp_path):
    study = loko.json("study", write_study(tmp_path, {"rollout.budget_factor": [1, 0.5]}, 6))
    summary = study["summary"]
    assert [(r["settings"]["rollout.budget_factor"], r["replicate"]) for r in study["runs"]] == [
        (factor, replicate) for factor in (1, 0.5) for replicate in range(6)
    ]
    kpis = [loko.json("kpi", run["run_id"]) for run in study["runs"]]
    full, half = np.reshape([rows[-1]["mean_peb_m"] for rows in kpis], (2, 6))

    def at_end(part):
        return next(
            r for r in summary[part] if (r["kpi"], r["date"]) == ("mean_peb_m", "2028-06-30")
        )

    band, gap = at_end("bands"), at_end("differences")
    assert [band[k] for k in ("p10", "median", "p90")] == pytest.approx(
        np.percentile(full, [10, 50, 90])
    )
    assert (gap["ci_low"], gap["ci_high"]) == pytest.approx(
        stats.ttest_rel(half, full).confidence_interval()
    )
    chances = [row["chance"] for row in summary["targets"] if row["setting"] == 1]
    assert chances == pytest.approx(
        [
            np.mean([any(r["gnbs"] >= 5 and r["date"] < until for r in rows) for rows in kpis[:6]])
            for until in ("2028", "2029")
        ]
    )
    top = summary["sites"][0]
    built = [row["site"] for run in range(1, 7) for row in loko.json("history", run)]
    assert top["share_built"] == built.count(top["site"]) / 6 == max(map(built.count, built)) / 6


def test_a_setting_that_costs_more_for_the_same_is_off_the_frontier(loko, tmp_path):
    file = write_study(tmp_path, {"costs.running_per_year": [0, 50]}, 1)
    assert [row["on_frontier"] for row in loko.json("study", file)["summary"]["settings"]] == [
        True,
        False,
    ]
    assert (
        "frontier of rate, position error and cost: running_per_year = 0\n"
        in loko("study", file).out
    )


def test_a_studys_runs_are_ordinary_runs(loko, tmp_path):
    loko("study", write_study(tmp_path, {}, 2))
    assert loko.json("query", "select * from point_history") == []
    plain = loko.json("run", "scenario.toml")
    assert timeless(loko.json("kpi", 1)) == timeless(plain["kpis"])
    points = [timeless(loko.json("kpi", run, "--point", "p1")) for run in (1, plain["run_id"])]
    assert points[0] == points[1]
    fork = loko.json("replan", 2, "--at", "2027-05-05")
    assert timeless(fork["kpis"]) == timeless(loko.json("kpi", 2)) != timeless(plain["kpis"])


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"planner.trp": [1]}, "did you mean 'planner.tpr'"),
        ({"planner.tail": [0, 7]}, "planner.tail: must be less than"),
        ({"planner.tpr": 5}, "expected a list"),
    ],
)
def test_a_bad_sweep_fails_before_any_run(loko, tmp_path, vary, message):
    assert message in loko.refusal("study", write_study(tmp_path, vary))
    assert not Path("loko.db").exists()


def test_a_failed_run_is_recorded_and_the_rest_go_on(loko, tmp_path):
    forced = [event("2027-01-01", "build", "s1")]
    said = loko.attempt(
        "study", write_study(tmp_path, {"rollout.budget_factor": [0, 9]}, 2, forced)
    )
    assert (said.code, "2 of 4 runs failed" in said.err) == (1, True)
    runs = loko.json("runs")
    assert [run["status"] for run in runs] == ["failed", "failed", "finished", "finished"]
    assert "forced build of 's1'" in runs[0]["message"]


def test_an_interrupted_study_repeats_no_run(db, tmp_path):
    file = write_study(tmp_path, {"planner.tpr": [1, 10]}, 3)
    prepared, progress = runner.prepare(file, {}, None, None), []

    def interrupt(done):
        if done == 4:
            raise KeyboardInterrupt

    with Store(db, create=True) as store, Store("whole.db", create=True) as whole:
        with suppress(KeyboardInterrupt):
            runner.carry_out(prepared, store, interrupt)
        assert runner.carry_out(runner.prepare(file, {}, None, None), store, progress.append) == 1
        adapters.run_study(file, whole)
    assert progress == [4, 5, 6]
    assert contents(db) == contents("whole.db")


@pytest.mark.slow
def test_local_workers_give_the_same_results(loko, tmp_path):
    file = write_study(tmp_path, {"planner.method": ["greedy", "random"]})
    loko("study", file, "--db", "alone.db")
    assert loko("study", file, "--workers", 2).err == ""
    assert contents("loko.db") == contents("alone.db")


@pytest.mark.slow
def test_a_worker_that_dies_loses_nothing(loko, tmp_path):
    file = write_study(tmp_path, {"planner.tpr": [1, 10]}, 12)
    loko("study", file, "--db", "alone.db")
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **ON_LOOPBACK) as cluster,
        Client(cluster) as client,
        Store(create=True) as store,
    ):
        victim, _ = client.run(os.getpid).values()
        prepared = runner.prepare(file, {}, None, cluster.scheduler_address)
        for table in tmp_path.glob("*.csv"):
            table.unlink()
        runner.carry_out(
            prepared, store, lambda done: done == 3 and os.kill(victim, signal.SIGKILL)
        )
        assert victim not in client.run(os.getpid).values()
    assert contents("loko.db") == contents("alone.db")


@pytest.mark.slow
def test_a_scheduler_without_workers_is_waited_for_aloud(loko, tmp_path, monkeypatch):
    file = write_study(tmp_path, {"planner.tpr": [1, 10]}, 12)
    loko("study", file, "--db", "alone.db")
    warnings, said = SimpleQueue(), []

    def start_a_worker(record):
        warnings.put(record.getMessage())
        cluster.scale(1)

    def take_it_away(done):
        if done == 3:
            cluster.scale(0)
            said.extend(warnings.get(timeout=120) for _ in range(2))

    monkeypatch.setattr(engine.log, "filters", [start_a_worker])
    with (
        LocalCluster(n_workers=0, threads_per_worker=1, **ON_LOOPBACK) as cluster,
        Store(create=True) as store,
    ):
        prepared = runner.prepare(file, {}, None, address := cluster.scheduler_address)
        runner.carry_out(prepared, store, take_it_away)
    at_first, later = said
    assert at_first.endswith(f"no workers. Waiting for one: `dask worker {address}` starts it")
    assert "no workers left, after 3 of the runs" in later
    assert contents("loko.db") == contents("alone.db")


def test_labels_tell_settings_apart_and_other_ends_are_not_compared(loko, tmp_path):
    vary = {"radio.nr.power_w": [20], "end": ["2027-12-31", "2028-12-31"]}
    lines = loko("study", write_study(tmp_path, vary, 2)).out.splitlines()
    longer = [line for line in lines if line.startswith("nr.power_w = 20, end = 2028")]
    assert [line[-1] for line in longer] == ["–"] * 4
    assert "like tcp://host:8786" in loko.refusal("study", "study.toml", "--scheduler", "http://")
