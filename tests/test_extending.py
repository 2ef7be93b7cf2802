"""The changes that docs/architecture.md shows are made in a copy of the code, and used."""

import json
import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from tests.support import LOKO, ROOT, blocks, budget, event, write_scenario

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """It gives what the changed command prints with --json."""
    copy = tmp_path_factory.mktemp("extended")
    for package in ("adapters", "planner", "scenarios", "storage", "twin"):
        shutil.copytree(ROOT / package, copy / package)
    for label, text in blocks("docs/architecture.md"):
        language, name = label.split()
        if language == "diff":
            kept, added = (line[1:] for line in text.splitlines(keepends=True))
            before = (copy / name).read_text("utf-8")
            assert before.count(kept) == 1
            text = before.replace(kept, kept + added)
        (copy / name).write_text(text, "utf-8")

    def loko(*arguments):
        command = [*LOKO, *map(str, arguments), "--json"]
        environment = os.environ | {"PYTHONPATH": str(copy)}
        said = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert said.returncode == 0, said.stderr
        return json.loads(said.stdout)

    return loko


def test_a_method(extended, tmp_path):
    file = write_scenario(tmp_path, own={"s5": {"cost": 10}, "s2": {"cost": 20}})
    plan = extended("plan", file, "--budget", 110, "--set", "planner.method=cheapest")
    assert (plan["method"], plan["sites"]) == ("cheapest", ["s2", "s5"])


def test_a_service_rule(extended, tmp_path):
    sites = ("--sites", "s0")
    by_rule = extended("evaluate", write_scenario(tmp_path, [], {"name": "standalone"}), *sites)
    with_lte = extended("evaluate", write_scenario(tmp_path), *sites)
    without = extended("evaluate", write_scenario(tmp_path), *sites, "--set", "network.enbs=")
    assert by_rule["kpis"] == without["kpis"] != with_lte["kpis"]


def test_an_event(extended, tmp_path):
    def objectives(change):
        extended("run", write_scenario(tmp_path, [change], {"planner.tpr": 2}))
        return [day["objective"] for day in extended("kpi", "latest")]

    tripled = objectives(event("2027-05-10", "reweight", factor=3))
    assert tripled == objectives(event("2027-05-10", "tpr", value=6))
    assert tripled[0] > tripled[-1]


def test_a_file_format(extended):
    Path("roofs.toml").write_text('[[site]]\n"Site ID" = "r1"\nLatitude = 50\nLongitude = 9\n')
    assert [(s["id"], s["lat"]) for s in extended("sites", "roofs.toml")] == [("r1", 50)]


def test_a_kpi(extended, tmp_path):
    file = write_scenario(tmp_path, [budget("2027-01-01", 800)], {"planner.method": "random"})
    shown = extended("evaluate", file, "--sites", ",".join(f"s{n}" for n in range(8)), "--points")
    share = sum(point["rate_mbps"] > 100 for point in shown["points"]) / 30
    assert 0 < share < 1 and shown["kpis"]["above_100_mbps_share"] == pytest.approx(share)
    extended("run", file)
    with closing(sqlite3.connect("loko.db")) as store:
        stored = store.execute("select above_100_mbps_share from snapshot").fetchone()
    assert stored == pytest.approx((share,))
