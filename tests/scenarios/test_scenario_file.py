import pytest

from scenarios import InputError, load_scenario
from tests.support import budget, day, event, write_csv, write_scenario

AT = {"x": 1, "y": 2}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"settings": {"planner.trp": 1}}, "unknown key planner.trp; did you mean 'planner.tpr'"),
        ({"settings": {"tpr": 1}}, "unknown key tpr; did you mean 'planner.tpr'"),
        ({"settings": {"planner.tpr": "much"}}, "planner.tpr: must be a valid number"),
        ({"settings": {"planner.tail": 2}}, "planner.tail: must be less than or equal to 1"),
        ({"settings": {"planner.method": "serch"}}, "did you mean 'search'"),
        ({"settings": {"planner.goal": "throughput"}}, "needs planner.max_peb_m"),
        ({"settings": {"end": "2026-01-01"}}, "end (2026-01-01) is before start"),
        ({"settings": {"network.enbs": "gone.csv"}}, "gone.csv: no such file"),
        ({"settings": {"targets": [{"kpi": "nr_share", "at_least": 95}]}}, "write 95 % as 0.95"),
        ({"candidates": [{"id": "a", "x": 1}]}, "candidates.csv: no column for y"),
        ({"own": {"s1": {"x": "north"}}}, "candidates.csv, row 3: x 'north' is not a number"),
        ({"own": {"s1": {"x": "nan"}}}, "candidates.csv, row 3: x 'nan' is not a number"),
        ({"own": {"s2": {"id": "s0"}}}, "candidates.csv, row 4: id 's0' repeats row 2"),
        ({"own": {"s0": {"cost": -5}}}, "candidates.csv, row 2: cost '-5' is negative"),
        ({"own": {"s0": {"available_from": "soon"}}}, "row 2: available_from 'soon' is not a date"),
        ({"gnbs": [{"id": "s0", **AT}]}, "'s0' is also an existing gNB's"),
        ({"test_points": [{"weight": 0, **AT}]}, "no test point with a weight above 0"),
        ({"events": [event("2027-02-01", "lapse", "s00")]}, "event 1: unknown site 's00'; did you"),
        ({"events": [event("2027-02-01", "budget")]}, "event 1: a budget event needs amount"),
        ({"events": [budget("01/02/2027", 1)]}, "could be day-first or month-first"),
        ({"events": [event("2027-02-01", "tpr", value=v) for v in (1, 2)]}, "two different TPRs"),
        ({"events": [budget("2027-01-01", 1, repeat_months=0)]}, "event 1: repeat_months"),
        ({"events": [budget("2027-01-01", 1e13, repeat_months=1)]}, "the budgets add up to over"),
        ({"settings": {"network.enbs": "a\0b"}}, "no such file"),
    ],
)
def test_bad_input_exits_2_before_anything_is_stored(loko, tmp_path, given, message):
    assert message in loko.refusal("run", write_scenario(tmp_path, **given))
    assert not (tmp_path / "loko.db").exists()


def test_broken_toml_names_the_line(tmp_path):
    (tmp_path / "s.toml").write_text("seed = 1\n[network\n")
    with pytest.raises(InputError, match=r"s\.toml: not valid TOML.*line 2"):
        load_scenario(tmp_path / "s.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scenario_saved_on_windows_reads_the_same(tmp_path, encoding):
    file = write_scenario(tmp_path, [budget("2027-01-01", 100)])
    clean = load_scenario(file)
    file.write_text(file.read_text(), encoding=encoding, newline="\r\n")
    assert load_scenario(file) == clean


def test_pasted_no_break_spaces_are_spaces(tmp_path):
    file = write_scenario(tmp_path)
    clean = load_scenario(file)
    file.write_text(file.read_text().replace(" ", "\xa0"), encoding="utf-8")
    assert load_scenario(file) == clean


def test_ids_are_text_and_missing_ones_are_numbered(tmp_path):
    sites = [{"id": site, **AT} for site in ("NA", "007", "7")]
    points = [{"weight": weight, **AT} for weight in (1, 0, 2)]
    scenario = load_scenario(write_scenario(tmp_path, candidates=sites, test_points=points))
    assert list(scenario.sites) == ["NA", "007", "7"]
    assert [point.id for point in scenario.territory.points] == ["point-1", "point-3"]


def test_events_in_a_table_are_those_in_the_file(tmp_path):
    events = [budget("2027-01-13", 1234.56, repeat_months=2, until="2027-09-01")]
    events += [event("2027-02-01", "agreement", "NA", cost=5, **AT)]
    events += [event("2027-03-01", "retire", "e0", tier="lte"), event("2027-04-01", "tpr", value=0)]
    inline = load_scenario(write_scenario(tmp_path, events))
    write_csv(tmp_path / "events.csv", events)
    in_table = load_scenario(write_scenario(tmp_path, [], {"rollout.events": "events.csv"}))
    assert (in_table.events, in_table.newcomers) == (inline.events, inline.newcomers)
    assert (inline.events[0].amount_cents, inline.events[0].until) == (123456, day("2027-09-01"))


@pytest.mark.parametrize(
    ("given", "warning"),
    [
        ({"events": [budget("2030-01-01", 500)]}, "1 event dated outside 2027-01-01 to 2027-12-31"),
        ({"events": [budget("2027-01-01", 5)]}, "the budgets can buy nothing"),
        ({"own": {"s1": {"x": 90_000}}}, "1 site over 10 km from every test point: s1"),
        ({"own": {"s1": {"x": "", "y": ""}}}, "left out 1 row with no position: 3"),
        ({"own": {"s1": {"cots": 5}}}, "the column 'cots' is not used; if it is cost"),
        (
            {"settings": {"radio.path_loss": "uma", "radio.nr.height_m": 6}},
            "a station height of 6 m",
        ),
    ],
)
def test_what_looks_wrong_gets_one_warning(loko, tmp_path, given, warning):
    assert loko("check", write_scenario(tmp_path, **given)).err.count(warning) == 1


def test_check_says_what_it_understood(loko, tmp_path):
    late = {"s0": {"available_from": "2028-03-01"}}
    events = [budget("2027-07-01", 150, repeat_months=6)]
    file = write_scenario(tmp_path, events, {"end": "2028-12-31"}, own=late)
    found = loko.json("check", file)
    counts = [found[key] for key in ("test_points", "candidates", "enbs", "gnbs", "events")]
    assert counts == [30, 8, 4, 0, 3]
    assert [(year["money"], year["sites"]) for year in found["years"]] == [(150, 7), (300, 1)]
    assert "candidates: 8 from candidates.csv" in loko("check", file).out


def test_repeats_that_reach_into_the_span_get_no_warning(loko, tmp_path):
    file = write_scenario(tmp_path, [budget("2026-07-01", 100, repeat_months=6)])
    assert loko("check", file).err == ""
