import datetime as dt
import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pyogrio
import pytest

from adapters.cli import app
from tests.support import budget, in_a_process, read_csv, write_scenario

IDS = ["=1+2", "[/bold]", "\x1b[2J", "{=A1}"]


@pytest.fixture
def run(loko, tmp_path):
    """Its sites have ids that a spreadsheet or a terminal would act on."""
    places = [{"lat": 48.85 + i / 500, "lon": 2.35 + i % 2 / 300} for i in range(4)]
    sites = [place | {"id": site} for place, site in zip(places, IDS, strict=True)]
    tables = {"test_points": places, "enbs": places, "candidates": sites}
    return loko.json("run", write_scenario(tmp_path, [budget("2027-02-03", 400)], **tables))


@pytest.mark.parametrize("example", ["town", "highway", "suburban", "dense-urban"])
def test_every_example_is_valid_and_overwrites_nothing(loko, example):
    loko("init", "new", "--example", example)
    assert loko("check", "new/scenario.toml").err == ""
    assert "exists already" in loko.refusal("init", "new")


def test_plan_by_count_or_budget_around_fixed_sites(loko, tmp_path):
    file = write_scenario(tmp_path, own={"s0": {"cost": 1e6, "available_from": "pending"}})
    plan = loko.json("plan", file, "--count", 7, "--fixed", "s1")
    assert (plan["cost"], plan["kpis"]["gnbs"], "s1" in plan["sites"]) == (1_000_600, 8, False)
    plan = loko.json("plan", file, "--budget", 399.99)
    assert len(plan["sites"]) == 3
    assert plan["kpis"] == loko.json("evaluate", file, "--sites", ",".join(plan["sites"]))["kpis"]
    assert "either --count N or --budget X" in loko.refusal("plan", file)
    assert "unknown site 's9'" in loko.refusal("evaluate", file, "--sites", "s9")


def test_the_store_keeps_the_solvers_trace(loko, tmp_path):
    loko("run", write_scenario(tmp_path, [budget("2027-01-01", 300)], {"planner.method": "sdr"}))
    routines = loko.json("query", "select distinct routine from solver_history order by 1")
    assert routines == [{"routine": "positioning"}, {"routine": "throughput"}]


def test_history_says_why(loko, tmp_path):
    file = write_scenario(tmp_path, [budget("2027-01-01", 300)])
    loko("run", file)
    first, *others = loko.json("history", 1)
    rest = ",".join(row["site"] for row in others)
    for column, sites in (
        ("without", rest),
        ("with_alternative", f"{rest},{first['alternative']}"),
    ):
        objective = loko.json("evaluate", file, "--sites", sites)["kpis"]["objective"]
        assert first[f"objective_{column}"] == pytest.approx(objective)


def test_ids_stay_text_on_the_terminal(loko, run):
    for command in (["history"], ["compare", 1, 1], ["query", "select site from site_history"]):
        shown = loko(*command).out
        assert ["[/bold]" in shown, "\\x1b[2J" in shown, "\x1b" in shown] == [True, True, False]


def test_a_workbook_holds_text_dates_and_numbers(loko, run):
    loko("export", 1, "-o", "run.xlsx")
    book = openpyxl.load_workbook("run.xlsx")
    assert book.sheetnames == ["deployments", "kpis", "ledger", "decisions"]
    sites = {row[1].value: row for row in book["deployments"].iter_rows(min_row=2)}
    assert [sites[site][1].data_type for site in ("=1+2", "{=A1}")] == ["s", "s"]
    assert (sites["=1+2"][2].value, sites["=1+2"][5].value) == (dt.datetime(2027, 2, 3), 100)


def test_csv_holds_no_formula(loko, run):
    loko("export", 1, "-o", "run.csv")
    loko("export", 1, "-o", "ledger.csv", "--table", "ledger")
    assert "'=1+2" in [row["site"] for row in read_csv("run.csv")]
    assert sum(float(row["amount"]) for row in read_csv("ledger.csv")) == 0


def test_gdal_reads_the_geojson_with_dates(loko, run):
    loko("export", 1, "-o", "run.geojson")
    layer = pyogrio.read_info("run.geojson", force_total_bounds=True)
    assert layer["total_bounds"] == pytest.approx((2.35, 48.85, 2.35 + 1 / 300, 48.856))
    assert dict(zip(layer["fields"], layer["dtypes"], strict=True))["on_air"] == "datetime64[D]"


def test_a_failed_export_leaves_the_old_file(loko, run, monkeypatch):
    def fail_halfway(path, _):
        path.write_text("run_id,si")
        raise OSError(28, "No space left on device")

    Path("out").mkdir()
    Path("out/run.csv").write_text("precious")
    monkeypatch.setattr(Path, "write_bytes", fail_halfway)
    assert loko.attempt("export", 1, "-o", "out/run.csv").code == 1
    assert [file.read_text() for file in Path("out").iterdir()] == ["precious"]
    assert "end it in .csv" in loko.refusal("export", 1, "-o", "run.pdf")


@pytest.mark.parametrize("command", [["--help"], ["runs"], ["query", "select 1"]])
def test_quick_commands_import_nothing_heavy(run, command):
    process = in_a_process(*command, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in process.communicate()[1].splitlines()}
    assert (process.returncode, "typer" in imported) == (0, True)
    assert not imported & {"numba", "cvxpy", "plotly", "distributed"}


@pytest.mark.slow
def test_planning_works_where_nothing_can_be_cached(tmp_path):
    (tmp_path / "file").touch()
    homeless = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(tmp_path / "file"), "HOME": "file"}
    file = write_scenario(tmp_path, settings={"planner.method": "bse"})
    command = [sys.executable, "-m", "adapters.cli", "plan", file, "--count", "2"]
    done = subprocess.run(command, env=os.environ | homeless, capture_output=True, text=True)
    assert (done.returncode, "Set NUMBA_CACHE_DIR" in done.stderr) == (0, True)


def test_each_commands_help_shows_flags_as_flags(loko):
    for command in (command.name for command in app.registered_commands):
        said = loko(command, "--help").out
        assert "--json" in said and "<bool>" not in said, command
