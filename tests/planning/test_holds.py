"""Which holds are chosen, in towns small enough to work out by hand."""

import numpy as np
import pandas as pd
import pytest

from pipeline.assignment.assignment import Assignment
from pipeline.assignment.delay_costs import DelayCosts
from pipeline.assignment.tally import SAFE_MINUTES
from pipeline.decisions.hold_names import as_called_today
from pipeline.jobs.bound import holdable_of
from pipeline.network.holds import HoldRule
from pipeline.network.plan import Plan
from pipeline.planning.hold_choice import choose_holds
from pipeline.planning.hold_terms import HoldTerms
from pipeline.settings import load_settings
from tests.town import Town

RULE = HoldRule("out", "out", "", "hub", "hub stop", "in", "in", "", ("Mon-Fri", "Sat", "Sun"), 8, 11, 3)


def town(every=60, apart=0, **out):
    """Three times, a feeder is due two minutes before a bus that starts at the hub."""
    made = Town(A=(-3000, 0), bay=(0, apart), hub=(0, 0), B=(3000, 0)).line("in", "A 08:00, bay 08:20", every, 3)
    return made.line("out", "hub 08:22, B 08:40", every, 3, **out)


def chosen(town, late=4, aboard=10, holds=None, **terms):
    """The feeder is always so `late`, and all else on time. A miss costs each trip's riders 60 minutes in all."""
    settings = {"demand": {"lateness_minutes": 0}, "holds": holds or {}}
    baseline = town.baseline(settings)
    network, router = baseline.network, baseline.model.router
    routes = network.routes.route_id.to_numpy()[network.column("route")]
    feeders = network.column("last_call")[np.char.startswith(routes.astype(str), "in")]
    on_out = np.flatnonzero(network.calls.boards & (routes == "out")[network.calls.vehicle_journey])
    gaps = network.calls.departure[on_out] - network.calls.arrival[feeders][:, None]
    feeder, bus = np.nonzero(gaps == 120)
    feeders, buses = feeders[feeder], on_out[bus]
    router.lateness.mean[feeders] = 60 * late
    walk = router.walks.transfers.walk_seconds.max()
    row = {
        "slack_seconds": max(60 - walk, 0),
        "margin_seconds": min(120 - walk, 60),
        "until": SAFE_MINUTES,
        "risk": 60.0,
    }
    zeros = dict.fromkeys(["riders", "worth", "overdue", "late_worth", "late_risk"], 0.0)
    transfers = pd.DataFrame({"feeder_call": feeders, "departure_call": buses, **row, **zeros})
    arrivals = np.zeros(len(network.calls.stop))
    arrivals[network.of_calls("last_call", buses)] = aboard
    riders = Assignment(transfers, pd.DataFrame(), np.zeros(len(network.trips)), 0 * arrivals, arrivals)
    settings = load_settings(settings)
    costs = DelayCosts(riders.in_minutes(0), router, Plan.unchanged(network))
    return choose_holds(holdable_of(baseline, settings), costs, HoldTerms(settings.holds, **terms))


def test_a_hold_that_saves_a_transfer_is_chosen_for_what_it_saves_less_the_wait():
    choice = chosen(town())
    assert choice.holds.rules == (RULE._replace(wait_minutes=2),)
    assert choice.gains == pytest.approx([3 * (60 - 2 * 10)])
    assert choice.holds.pairs["longest_seconds"].tolist() == [120] * 3


def test_a_hold_that_would_run_out_is_not_chosen_unless_drivers_may_wait_longer():
    assert not chosen(town(), late=6).holds
    assert chosen(town(), late=6, holds={"max_wait_minutes": 5}).gains == pytest.approx([3 * (60 - 4 * 10)])


def test_a_hold_that_costs_more_than_it_saves_is_not_chosen():
    assert not chosen(town(), aboard=31).holds


def test_a_rule_must_pay_for_itself_and_fit_the_limit():
    assert not chosen(town(), holds={"min_gain_minutes": 121}).holds
    assert not chosen(town(), aboard=29).holds
    assert chosen(town(), aboard=29, holds={"max_holds": 1}).holds
    assert not chosen(town(), holds={"max_holds": 0}).holds


def test_no_driver_waits_for_a_feeder_out_of_sight():
    assert chosen(town(apart=50)).holds
    assert not chosen(town(apart=50), holds={"sight_metres": 40}).holds


def test_no_driver_waits_where_the_next_bus_comes_soon():
    holds = chosen(town(every=10)).holds
    assert set(holds.pairs["departure_call"]) == {10}, "only the day's last bus"


@pytest.mark.parametrize(("layover", "seconds"), [(20, []), (21, [60]), (25, [180]), (14, [180])])
def test_a_hold_never_eats_a_break(layover, seconds):
    made = town(every=120, block_id="x").trip("back", "back", "B 08:40, hub 09:00", later=layover, block_id="x")
    pairs = chosen(made, taken=(RULE._replace(until_hour=9),), closed=True).holds.pairs
    assert pairs["longest_seconds"].tolist() == seconds


def test_a_hold_does_not_eat_a_break_further_down_the_block():
    made = town(every=180, block_id="x").trip("back", "back", "B 08:41, hub 09:00", block_id="x")
    made.trip("on", "back", "hub 09:16, B 09:30", block_id="x")
    pairs = chosen(made, taken=(RULE._replace(until_hour=9),), closed=True).holds.pairs
    assert pairs["longest_seconds"].tolist() == [60 + 60]


def test_one_order_covers_the_feeders_of_a_stop_and_their_riders_share_the_wait():
    made = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).line("in", "A 08:00, hub 08:20", 60, 2)
    choice = chosen(made.line("in2", "A 09:00, hub 09:20", 60, 2).line("out", "hub 08:22, B 08:40", 60, 3))
    assert choice.gains == pytest.approx([4 * 60 - 3 * 2 * 10])
    assert choice.holds.rules == (RULE._replace(feeder_id="in + in2", feeder="in + in2", wait_minutes=2),)


def test_a_trip_waits_at_one_stop_only():
    made = Town(A=(-3000, 0), hub=(0, 0), mall=(1500, 0), B=(3000, 0)).line("in", "A 08:00, hub 08:20", 60, 3)
    made.line("in2", "A 08:00, mall 08:28", 60, 2).line("out", "hub 08:22, mall 08:30, B 08:40", 60, 3)
    assert [rule.stop_id for rule in chosen(made, late=5, aboard=1).holds.rules] == ["hub"]


def test_no_hold_is_proposed_where_the_printed_time_is_approximate():
    made = town()
    for row in made.tables["stop_times"]:
        row["timepoint"] = int(row["stop_id"] != "hub")
    assert not chosen(made).holds
    assert chosen(made, taken=(RULE,)).holds


@pytest.mark.parametrize(("holds", "count"), [({}, 15), ({"max_holds": 40}, 17)])
def test_there_are_fifteen_orders_at_most_unless_more_are_asked_for(holds, count):
    made = Town(A=(-3000, 0), B=(3000, 0))
    for n in range(17):
        made.stop(f"h{n}", 0, 1000 * n).trip(f"in{n}", "in", f"A 06:00, h{n} 06:20", later=45 * n)
        made.trip(f"out{n}", "out", f"h{n} 06:22, B 06:40", later=45 * n)
    assert len(chosen(made, holds=holds).holds) == count


@pytest.mark.parametrize(
    ("ids", "names", "feeders"),
    [
        ("a + b", "4 + 7", [("a", "4"), ("b", "7")]),
        ("a + b", "7", [("7", "7")]),
        ("c", "Park + Ride", [("c", "Park + Ride")]),
        ("a + c", "4 + Park + Ride", [("a", "a"), ("c", "c")]),
    ],
)
def test_an_order_names_its_feeders_also_once_a_scheduler_has_edited_them(ids, names, feeders):
    assert RULE._replace(feeder_id=ids, feeder=names).feeders(["4", "7", "Park + Ride"]) == feeders


def test_a_hold_that_drivers_make_today_is_not_proposed():
    timed = town().add("transfers", from_stop_id="bay", to_stop_id="hub", transfer_type=1)
    assert not chosen(timed).holds
    assert not chosen(town(), holds={"practice": {"at": "hub"}}).holds
    others = {"practice": {"from_route": "in", "to_route": "out", "between": "08:00-09:00"}}
    assert chosen(town(), holds=others).gains == pytest.approx([2 * (60 - 2 * 10)])


def test_taken_rules_stay_whatever_they_cost_and_left_ones_never_come():
    assert chosen(town(), aboard=40, taken=(RULE,)).gains == pytest.approx([3 * (60 - 2 * 40)])
    assert not chosen(town(), left=(RULE._replace(from_hour=9),)).holds


def test_a_published_rule_stays_until_it_clearly_loses_and_a_new_one_must_clearly_gain():
    assert chosen(town(), aboard=31, published=(RULE,), change_minutes=15).holds.rules == (RULE,)
    assert not chosen(town(), aboard=33, published=(RULE,), change_minutes=15).holds
    assert not chosen(town(), aboard=26, change_minutes=15).holds
    assert chosen(town(), aboard=26).holds


def test_a_rule_finds_its_buses_by_name_once_the_ids_have_changed_and_says_so_if_it_cannot():
    renumbered = RULE._replace(route_id="17", stop_id="A", feeder_id="out")
    assert len(chosen(town(), taken=(renumbered,)).holds.pairs) == 3
    gone = RULE._replace(feeder_id="9", feeder="9")
    assert chosen(town(), taken=(gone,), closed=True).unfit == (gone,)


def test_a_rule_reaches_the_buses_that_a_round_may_bring_together():
    made = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).line("in", "A 08:00, hub 08:20", 60, 3)
    baseline = made.line("out", "hub 08:17, B 08:40", 60, 3).baseline()
    holdable = holdable_of(baseline, load_settings(None))
    still = Plan.unchanged(baseline.network).shifts
    assert [len(holdable.holds_of([RULE], still, seconds).pairs) for seconds in (0, 120, 180)] == [0, 0, 3]


def test_a_taken_order_keeps_its_feeders_when_one_swaps_its_name():
    made = town().line("in2", "A 08:00, hub 08:19", 60, 3).line("other", "A 08:00, hub 08:18", 60, 3)
    for row in made.tables["routes"]:
        row["route_short_name"] = {"in2": "other", "other": "in2"}.get(row["route_id"], row["route_id"])
    order = RULE._replace(feeder_id="in + in2", feeder="in + in2")
    assert as_called_today(order, made.network(), 150) == order._replace(feeder="in + other")
