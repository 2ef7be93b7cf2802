"""Scenarios that are too large to run, to keep whole, or to lie on one plane."""

import re
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from adapters.studies import engine
from planner.links import tables as links
from scenarios import InputError
from tests.support import budget, scatter, write_scenario
from twin.radio_network import scale


@pytest.fixture
def region(tmp_path):
    rng = np.random.default_rng(0)
    return write_scenario(
        tmp_path,
        test_points=scatter("p", 4000, rng, 40_000),
        candidates=scatter("s", 100, rng, 40_000),
    )


@pytest.mark.parametrize("model", ["loko", "3gpp"])
def test_too_many_links_are_refused_with_a_range_that_fits(loko, region, model, monkeypatch):
    monkeypatch.setattr(links, "MAX_LINKS", 50_000)
    run = "run", region, "--set", f"radio.model={model}"
    message = loko.refusal(*run)
    assert "104 sites and 4,000 test points make about 416,000 links" in message
    (range_m,) = re.findall(r"Try radio\.range_m = (\d+)", message)
    assert loko.json(*run, "--set", f"radio.range_m={range_m}")["kpis"][-1]["coverage_share"] > 0


def test_a_large_run_keeps_few_days_and_still_answers_for_all(loko, tmp_path, monkeypatch):
    money = [budget("2027-02-01", 100, repeat_months=6)]
    file = write_scenario(tmp_path, money, {"end": "2029-12-31"})
    loko("run", file)
    monkeypatch.setattr(scale, "_MOST_PAIRS_FOR_ALL_DAYS", 0)
    loko("run", file)
    kept = loko.json("query", "select distinct date from point_history where run_id = 2 order by 1")
    assert [row["date"] for row in kept] == ["2028-01-01", "2029-01-01", "2029-12-31"]
    for flags in ([], ["--at", "2028-09-15"]):
        whole, replayed = (loko.json("kpi", run, "--point", "p3", *flags) for run in (1, 2))
        assert whole
        assert [row | {"run_id": 1} for row in replayed] == [row | {"run_id": 1} for row in whole]


@pytest.mark.parametrize(
    ("run_gb", "advice"), [(3, "Try --workers 2"), (9, "Lower radio.range_m")], ids=["some", "none"]
)
def test_workers_that_memory_cannot_hold_are_refused(monkeypatch, run_gb, advice):
    memory = SimpleNamespace(available=8e9, total=8e9)  # Dask reads the total when it loads
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)
    engine.check_players(4, None, 1.9e9)
    with pytest.raises(InputError, match=f"about {run_gb}.0 GB .* 8.0 GB is free. {advice}"):
        engine.check_players(4, None, run_gb * 1e9)


@pytest.mark.parametrize(("span_deg", "is_wide"), [(16, False), (20, True)])
def test_a_territory_too_wide_for_one_plane_gets_a_warning(loko, tmp_path, span_deg, is_wide):
    ends = [{"id": f"n{lat}", "lat": lat, "lon": 10} for lat in (40, 40 + span_deg)]
    sites = [row | {"id": f"s{row['id']}"} for row in ends]
    file = write_scenario(tmp_path, test_points=ends, candidates=sites, enbs=ends)
    assert ("Plan far regions on their own" in loko("check", file).err) == is_wide
