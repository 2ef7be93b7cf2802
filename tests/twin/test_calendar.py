import pytest

from tests.support import budget, day, event
from tests.twin.stories import changes, kpis_on, ledger, orders
from twin import RunFailed


def test_an_order_is_paid_at_once_and_goes_on_air_later(play):
    result = play([budget("2027-02-10", 130)], {"rollout.build_days": 30}, sites=1)
    assert ledger(result) == [("2027-02-10", 130, 130), ("2027-02-10", -100, 30)]
    assert changes(result, "on_air") == [("2027-03-12", "s0")]
    assert [kpis_on(result, date).gnbs for date in ("2027-03-11", "2027-03-12")] == [0, 1]


def test_kpis_are_taken_at_the_ends_on_each_first_and_on_change(play):
    events = [
        budget("2027-02-10", 100),
        budget("2027-02-20", 1),
        event("2027-03-05", "tpr", value=1),
    ]
    result = play(events, {"start": "2027-01-15", "end": "2027-03-20"})
    taken = ["01-15", "02-01", "02-10", "03-01", "03-05", "03-20"]
    assert [str(snapshot.date)[5:] for snapshot in result.kpis] == taken


def test_events_on_the_last_day_happen(play):
    assert kpis_on(play([budget("2027-12-31", 100)]), "2027-12-31").gnbs == 1


def test_money_carries_over_and_a_cut_stops_at_zero(play):
    events = [budget("2027-01-01", 60), budget("2027-02-01", 60)]
    result = play([*events, budget("2027-03-01", -500), budget("2027-03-01", 90)])
    assert [balance for _, _, balance in ledger(result)] == [60, 120, 20, 110, 0]


def test_a_repeat_keeps_its_day_or_takes_the_months_last(play):
    result = play([budget("2027-01-31", 1, repeat_months=1, until="2027-03-31")])
    assert [date for date, _, _ in ledger(result)] == ["2027-01-31", "2027-02-28", "2027-03-31"]


def test_the_planner_is_called_once_a_day_and_told_why(play):
    events = [
        budget("2027-03-01", 100),
        budget("2027-03-01", 50),
        event("2027-03-01", "lapse", "s1"),
    ]
    assert [(str(d.date), d.trigger) for d in play(events).decisions] == [
        ("2027-03-01", "budget, lapse")
    ]


def test_keeping_the_money_is_a_recorded_decision(play):
    (decision,) = play([budget("2027-01-01", 100)], {"planner.spend": "useful"}).decisions
    assert decision.reason == "kept 100.00: no affordable plan is better than building nothing"
    assert decision.objective_after == decision.objective_before


@pytest.mark.parametrize(
    ("paid", "ordered"),
    [("2027-01-01", ["2027-03-01"]), ("2027-04-30", ["2027-04-30"]), ("2027-05-01", [])],
)
def test_a_site_can_be_ordered_through_its_window(play, paid, ordered):
    window = {"s0": {"available_from": "2027-03-01", "available_until": "2027-04-30"}}
    assert [date for date, _ in orders(play([budget(paid, 100)], sites=1, own=window))] == ordered


def test_agreements_open_pending_and_new_sites_and_a_lapse_wins_the_day(play):
    events = [
        budget("2027-01-01", 1000),
        event("2027-02-01", "agreement", "s0"),
        event("2027-03-01", "agreement", "roof", x=10, y=20, cost=7),
        event("2027-04-01", "lapse", "s1"),
        event("2027-04-01", "agreement", "s1"),
    ]
    result = play(events, sites=2, own={s: {"available_from": "pending"} for s in ("s0", "s1")})
    assert orders(result) == [("2027-02-01", "s0"), ("2027-03-01", "roof")]
    assert result.ledger[-1].balance_cents == 893_00


def test_an_order_outlives_a_lapse_and_can_be_delayed(play):
    events = [budget("2027-01-01", 100), event("2027-01-05", "lapse", "s0")]
    events.append(event("2027-01-06", "delay", "s0", days=5))
    result = play(events, {"rollout.build_days": 10}, sites=1)
    assert changes(result, "on_air") == [("2027-01-16", "s0")]


def test_forced_builds_need_no_agreement_and_go_by_id(play):
    events = [event("2027-02-01", "build", site) for site in ("s2", "s1")]
    result = play([*events, budget("2027-02-01", 200)], own={"s2": {"available_from": "pending"}})
    assert [(o.site, o.chosen_by) for o in result.orders] == [
        ("s1", "operator"),
        ("s2", "operator"),
    ]


def test_a_forced_build_without_money_stops_the_run(play):
    with pytest.raises(RunFailed, match=r"event 2: .*'s1' on 2027-02-01 costs 100.00.* 99.00"):
        play([budget("2027-01-01", 99), event("2027-02-01", "build", "s1")])


def test_a_retired_site_is_gone_for_good(play):
    events = [budget("2027-01-01", 500), event("2027-06-15", "retire", "s0")]
    events += [event("2027-07-15", "retire", f"e{i}", tier="lte") for i in range(4)]
    result = play(events, sites=1)
    assert (len(result.orders), kpis_on(result, "2027-06-15").gnbs) == (1, 0)
    assert kpis_on(result, "2027-07-15").mean_rate_mbps == 0


def test_an_event_with_nothing_to_do_is_skipped_with_a_warning(play, caplog):
    result = play([event("2027-06-15", "retire", "s0")])
    assert "event 1: skipped the retire event on 2027-06-15: it is not on air" in caplog.text
    assert day("2027-06-15") not in [snapshot.date for snapshot in result.kpis]


def test_demand_grows_by_the_day_and_by_events(play):
    settings = {"demand.active_share": 1, "demand.growth_per_year": 0.5}
    result = play([event("2027-07-01", "demand", factor=3)], settings)
    first, last = result.kpis[0], result.kpis[-1]
    assert first.mean_rate_mbps / last.mean_rate_mbps == pytest.approx(3 * 1.5 ** (364 / 365.25))


def test_local_demand_loads_its_own_cell_only(play):
    points = [{"id": "west", "x": 0, "y": 0}, {"id": "east", "x": 2000, "y": 0}]
    enbs = [{"id": "e0", "x": -100, "y": 0}, {"id": "e1", "x": 2100, "y": 0}]
    crowd = event("2027-07-01", "demand", factor=4, x=50, y=0, radius_m=60)
    first, *_, last = play([crowd], {"demand.active_share": 1}, test_points=points, enbs=enbs).kpis
    assert last.mean_rate_mbps == pytest.approx(first.mean_rate_mbps * (1 + 1 / 4) / 2)


def test_a_new_tpr_changes_the_objective(play):
    last = play([event("2027-07-01", "tpr", value=0)]).kpis[-1]
    assert last.objective == last.min_rate_mbps


@pytest.mark.parametrize(
    ("tables", "gnbs"),
    [
        ({"candidates": []}, 0),
        ({"enbs": []}, 2),
        ({"enbs": [], "candidates": [], "gnbs": [{"id": "g", "x": 1, "y": 1}]}, 1),
        ({"candidates": [{"id": site, "x": 5, "y": 5} for site in ("e0", "twin")]}, 2),
    ],
    ids=["no candidates", "no eNBs", "one gNB", "two on one mast"],
)
def test_ordinary_edge_cases_run(play, tables, gnbs):
    assert play([budget("2027-01-01", 200)], **tables).kpis[-1].gnbs == gnbs
