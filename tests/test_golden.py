"""Check values that a separate implementation of the model computed."""

import json

import numpy as np
import pytest

from planner.radio.parameters import default_radio
from planner.radio.ranging import ranging_information
from planner.radio.tr38901 import MODELS
from tests.support import GOLDEN, read_csv

CASES = ["paper-size", "shared-cells", "standalone", "3gpp-town", "3gpp-tdoa", "3gpp-country"]
WITH_TRAFFIC = ["traffic-town", "traffic-jam", "traffic-sparse"]


def expected(case):
    return json.loads((GOLDEN / case / "expected.json").read_text())


def assert_agree(found, wanted):
    assert {name: found[name] for name in wanted} == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize("case", CASES + WITH_TRAFFIC)
def test_kpis_of_given_sites(loko, case):
    for row in expected(case)["evaluate"]:
        found = loko.json("evaluate", GOLDEN / case, "--sites", ",".join(row["sites"]))
        assert_agree(found["kpis"], row["kpis"])


@pytest.mark.parametrize("method", ["exact", "auto", "search"])
@pytest.mark.parametrize("case", CASES + WITH_TRAFFIC)
def test_best_plan(loko, case, method):
    best = expected(case)["plan"]
    plan = loko.json(
        "plan", GOLDEN / case, "--budget", best["budget"], "--set", f"planner.method={method}"
    )
    assert plan["optimal"] == (method != "search")
    if sorted(plan["sites"]) == sorted(best["sites"]):
        return assert_agree(plan["kpis"], best["kpis"])
    # One case has two best plans. Ours then has the higher mean utility; its TPR is 1.
    ours, theirs = (k["mean_rate_mbps"] - k["mean_peb_m"] for k in (plan["kpis"], best["kpis"]))
    assert (case, ours > theirs) == ("3gpp-country", True)
    return assert_agree(plan["kpis"], {"objective": best["kpis"]["objective"]})


@pytest.mark.parametrize("case", CASES[3:])
def test_each_points_figures(loko, case):
    sites = ",".join(row["id"] for row in read_csv(GOLDEN / case / "candidates.csv"))
    found = loko.json("evaluate", GOLDEN / case, "--sites", sites, "--points")["points"]
    for point, row in zip(found, read_csv(GOLDEN / case / "all-sites-points.csv"), strict=True):
        assert (point["id"], point["tier"]) == (row.pop("id"), row.pop("tier"))
        assert [name for name in row if point[name] is None] == [n for n in row if not row[n]]
        assert_agree(point, {name: float(value) for name, value in row.items() if value})


@pytest.mark.parametrize("case", WITH_TRAFFIC)
def test_each_point_and_cell_under_load(loko, case):
    sites = ",".join(expected(case)["evaluate"][-1]["sites"])
    found = loko.json("evaluate", GOLDEN / case, "--sites", sites, "--points", "--cells")
    for table, names in (("points", ["id"]), ("cells", ["site", "carrier", "sector"])):
        ours = {tuple(str(row[name]) for name in names): row for row in found[table]}
        for row in read_csv(GOLDEN / case / f"last-case-{table}.csv"):
            own = ours.pop(tuple(map(row.pop, names)))
            assert_agree(own, {name: float(value) for name, value in row.items()})
        assert not ours


def test_ranging_information():
    for row in read_csv(GOLDEN / "ranging_information.csv"):
        radio = default_radio(row["tier"], row["environment"])
        nu = ranging_information(radio, np.array([float(row["distance_m"])]), radio.max_bias_m)
        assert nu[0] == pytest.approx(float(row["nu_per_m2"]), rel=1e-6), row


def test_tr38901_path_loss():
    for row in read_csv(GOLDEN / "tr38901_path_loss.csv"):
        d, h, u, f = (float(row[key]) for key in ("d2d_m", "h_bs_m", "h_ut_m", "fc_ghz"))
        loss = MODELS[row["model"].lower()].loss(np.array(d), np.array(h), u, f)
        found_db = loss.with_sight_db if row["los"] == "1" else loss.without_sight_db
        assert found_db == pytest.approx(float(row["pathloss_db"]), abs=0.01), row
