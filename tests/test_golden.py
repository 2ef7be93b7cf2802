"""Check values that a separate implementation of the model computed."""

import json

import numpy as np
import pytest

from planner.radio import default_radio
from planner.ranging import ranging_information
from planner.tr38901 import MODELS
from tests.support import GOLDEN, read_csv

CASES = ["paper-size", "shared-cells", "standalone"]


def expected(case):
    return json.loads((GOLDEN / case / "expected.json").read_text())


def assert_agree(found, wanted):
    assert {name: found[name] for name in wanted} == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize("case", CASES)
def test_kpis_of_given_sites(loko, case):
    for row in expected(case)["evaluate"]:
        found = loko.json("evaluate", GOLDEN / case, "--sites", ",".join(row["sites"]))
        assert_agree(found["kpis"], row["kpis"])


@pytest.mark.parametrize("method", ["exact", "auto", "search"])
@pytest.mark.parametrize("case", CASES)
def test_best_plan(loko, case, method):
    best = expected(case)["plan"]
    plan = loko.json(
        "plan", GOLDEN / case, "--budget", best["budget"], "--set", f"planner.method={method}"
    )
    assert sorted(plan["sites"]) == sorted(best["sites"])
    assert plan["optimal"] == (method != "search")
    assert_agree(plan["kpis"], best["kpis"])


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
