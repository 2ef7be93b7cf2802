"""A cancelled order: its money, its crew, its trench and its agreement."""

from tests.support import budget, event, timeless, write_csv, write_scenario
from tests.twin.stories import changes, ledger, orders

FORCED = {"rollout.build_days": 30}
PENDING = {f"s{i}": {"available_from": "pending"} for i in range(8)}
MONEY = budget("2027-01-01", 1000)


def test_the_rest_of_the_money_returns_and_the_crew_is_free(play):
    events = [MONEY, event("2027-02-01", "build", "s0"), event("2027-02-02", "build", "s1")]
    events += [event("2027-02-10", "cancel", "s0", cost=30)]
    result = play(events, FORCED | {"rollout.crews": 1}, own=PENDING)
    assert ledger(result)[-1] == ("2027-02-10", 70, 870)
    assert (result.ledger[-1].kind, result.ledger[-1].site) == ("refund", "s0")
    assert changes(result, "on_air") == [("2027-03-12", "s1")]
    assert result.kpis[-1].spent_cents == 13_000


def test_the_site_needs_a_new_agreement(play):
    events = [budget("2027-01-01", 100), event("2027-01-10", "cancel", "s0")]
    result = play([*events, event("2027-06-01", "agreement", "s0")], FORCED, sites=1)
    assert orders(result) == [("2027-01-01", "s0"), ("2027-06-01", "s0")]
    assert changes(result, "on_air") == [("2027-07-01", "s0")]


def test_a_site_on_air_is_not_cancelled(play, caplog):
    result = play([budget("2027-01-01", 100), event("2027-01-31", "cancel", "s0")], FORCED, sites=1)
    assert result.kpis[-1].gnbs == 1
    assert "it is on air; retire it" in caplog.text


def test_a_trench_stays_only_if_another_site_uses_it(play):
    places = {"a": (1000, 0), "b": (500, 100), "c": (1100, 0)}
    sites = [{"id": s, "x": x, "y": y, "available_from": "pending"} for s, (x, y) in places.items()]

    def amounts(*built):
        events = [budget("2027-01-01", 5000), event("2027-02-10", "cancel", "a", cost=10)]
        events += [event(f"2027-02-0{n}", "build", site) for n, site in enumerate(built, 1)]
        events += [event("2027-03-01", "build", "c")]
        keys, enbs = FORCED | {"costs.fibre_per_m": 1}, [{"id": "e", "x": 0, "y": 0}]
        return [amount for _, amount, _ in ledger(play(events, keys, candidates=sites, enbs=enbs))]

    assert amounts("a") == [5000, -1100, 1090, -1200]
    assert amounts("a", "b") == [5000, -1100, -200, 90, -200]


def test_as_news_it_is_stored_replayed_and_outlasts_a_replan(loko, db, tmp_path):
    loko("run", write_scenario(tmp_path, [budget("2027-01-01", 200)], FORCED, sites=2))
    write_csv("news.csv", [event("2027-01-15", "cancel", "s0")])
    run = loko.json("replan", 1, "--at", "2027-01-15", "--events", "news.csv")
    assert [row["site"] for row in run["deployments"]] == ["s1"]
    assert (run["balance"], run["changes"]["dropped"]) == (100, ["s0"])
    for again in (
        loko.json("replay", 2),
        loko.json("replan", 2, "--at", "2027-06-01", "--set", "seed=3"),
    ):
        assert timeless(again["kpis"]) == timeless(run["kpis"])
    loko("report", 2)
