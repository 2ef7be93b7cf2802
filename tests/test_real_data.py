"""Real registers and cities, where they are at hand."""

import numpy as np
import pytest

from scenarios import load_scenario
from tests.support import as_toml, read_csv, real_data
from twin import simulate


def year_ends(result):
    return list({snapshot.date.year: snapshot.objective for snapshot in result.kpis}.values())


def test_registers_as_their_publishers_offer_them(loko):
    for row in read_csv(real_data("registers/expected.csv")):
        sites = loko.json("sites", real_data(f"registers/{row['file']}"), *row["options"].split())
        wanted = pytest.approx((float(row["lat"]), float(row["lon"])), abs=2e-5)
        assert len(sites) == int(row["sites"]), row
        assert any((site["lat"], site["lon"]) == wanted for site in sites), row


def test_paris_runs_from_its_unedited_downloads(loko, tmp_path):
    masts = {"file": str(real_data("registers/paris-antennas.csv")), "operator": "orange"}
    network = {
        "test_points": str(real_data("registers/paris-population.geojson")),
        "boundary": str(real_data("registers/paris-boundary.geojson")),
        "enbs": masts | {"radio": "lte"},
        "candidates": masts,
    }
    events = [{"date": "2025-01-01", "kind": "budget", "amount": 500_000}]
    keys = {"start": "2025-01-01", "end": "2025-03-01", "network": network, "events": events}
    (tmp_path / "s.toml").write_text("".join(f"{k} = {as_toml(v)}\n" for k, v in keys.items()))
    assert loko.json("check", "s.toml")["weight"] > 2_000_000
    first, *_ = loko.json("run", "s.toml", "--set", "planner.spend=all")["kpis"]
    assert first["gnbs"] == 10


def test_paris_as_built():
    scenario = load_scenario(real_data("cities/paris"), {"rollout.events": "as-built.csv"})
    expected = [-39.04, -29.55, -12.80, -5.70, -1.36, 0.30]
    assert year_ends(simulate(scenario)) == pytest.approx(expected, abs=0.005)


def test_paris_is_planned_as_well_as_by_greedy_with_swaps():
    greedy_with_swaps = [-31.66, -11.70, -4.74, -0.75, 2.84, 3.08]
    planned = year_ends(simulate(load_scenario(real_data("cities/paris"))))
    assert np.mean(planned) >= np.mean(greedy_with_swaps)
