"""Proposals in words. Their minutes are worked out by hand, or by reading the timetable the slow way."""

import numpy as np
import pandas as pd
import pytest

from pipeline.assignment.sampling import draw_batches
from pipeline.evaluation.evaluation import evaluate_plan
from pipeline.network.plan import Plan
from pipeline.planning.listing import Proposal
from pipeline.planning.revision import Revision
from pipeline.proposals.descriptions import NO_LOSER, NO_REASON, describe_proposals
from pipeline.proposals.firmness import Worth
from pipeline.proposals.instructions import instructions
from pipeline.proposals.offers import Offer
from pipeline.proposals.printed_waits import printed_waits
from pipeline.proposals.steps import Steps
from tests.town import SEARCH, Town, feeder_and_trunk


def shifts_for(network, moves):
    """`moves` maps the start of trip ids to their minutes."""
    ids = network.trips.trip_id
    return sum(minutes * ids.str.startswith(start).to_numpy(np.int32) for start, minutes in moves.items())


def described(town, *proposals, required=False, settings=None):
    model = town.model(settings)
    each = [shifts_for(model.network, moves) for moves in proposals]
    listed = [Proposal(np.flatnonzero(own), 1, 0, (), required) for own in each]
    plan = Plan(sum(each))
    batches = draw_batches(model.network, model.travel, 4, np.random.default_rng(0))
    offer = Offer(plan, listed, model.assign(plan, batches, 10, 1))
    evaluation = evaluate_plan(model, plan, SEARCH.model_copy(update={"effort": 0.01}))
    return describe_proposals(model, Revision(plan, evaluation, None, offer), [Worth(1.0)] * len(listed))


def said(town, moves):
    return instructions(network := town.network(), Plan(shifts_for(network, moves))).words.tolist()


def test_an_edit_names_its_route_its_days_and_its_first_and_last_departure():
    town = Town(A=(0, 0), B=(3000, 0)).service("week", "1111100")
    town.line("12", "A 09:10, B 09:30", 60, 4, service_id="week", trip_headsign="12 To Airport")
    town.line("back", "B 24:40, A 25:00", 60, 1, service_id="week", trip_headsign="Inbound")
    town.tables["trips"][-1]["route_id"] = "12"
    town.route("x", route_short_name="Coast Express").line("x", "A 07:00, B 07:10, A 07:20", 60, 1)
    assert said(town, {"12-0": 3, "12-1": 3, "12-2": 3, "12-3": -1, "back": 2, "x": 1}) == [
        "Route 12 to Airport, Mon-Fri 09:10 to 11:10: 3 minutes later.",
        "Route 12 to Airport, Mon-Fri 12:10: 1 minute earlier.",
        "Route 12 Inbound, Mon-Fri 24:40: 2 minutes later.",
        "Coast Express round trip from A stop, Mon-Sun 07:00: 1 minute later.",
    ]


def test_an_edit_gives_its_dates_where_the_same_weekdays_have_another_timetable():
    town = Town(A=(0, 0), B=(3000, 0)).service("spring", "0000010", end="20300331")
    town.service("rest", "0000010", start="20300401").service("once", "0000010", "20300105", "20300105")
    for name, hour in (("spring", 8), ("rest", 9), ("once", 10)):
        town.trip(name, "1", f"A {hour}:00, B {hour}:20", service_id=name)
    assert set(said(town, {"spring": 1, "once": 2, "rest": 3})) == {
        "Route 1 to B stop, Sat (from 2030-04-06) 09:00: 3 minutes later.",
        "Route 1 to B stop, Sat (until 2030-03-30) 08:00: 1 minute later.",
        "Route 1 to B stop, Sat (2030-01-05) 10:00: 2 minutes later.",
    }


def test_an_edit_tells_its_trips_from_others_of_the_route_that_run_between_them():
    town = Town(A=(0, 0), M=(1500, 500), B=(3000, 0))
    for name, calls in (("direct", "A 08:00, B 08:20"), ("long", "A 08:30, M, B 08:55"), ("short", "M 08:10, B 08:20")):
        town.trip(f"{name}-0", "1", calls).trip(f"{name}-1", "1", calls, later=60)
    assert set(said(town, {"direct": 1, "long": 2, "short": 3})) == {
        "Route 1 from A stop to B stop not via M stop, Mon-Sun 08:00 to 09:00: 1 minute later.",
        "Route 1 from A stop to B stop via M stop, Mon-Sun 08:30 to 09:30: 2 minutes later.",
        "Route 1 from M stop to B stop, Mon-Sun 08:10 to 09:10: 3 minutes later.",
    }


@pytest.mark.parametrize(
    ("sign", "way"),
    [("EXPRESS  to RVH", "RVH"), ("Loop to Road to Nowhere", "Road to Nowhere"), ("Toronto St", "Toronto St")],
)
def test_an_edit_says_to_once_and_gives_its_days_as_ranges(sign, way):
    town = Town(A=(0, 0), B=(3000, 0)).service("six", "1111101")
    town.trip("out", "400", "A 08:00, B 08:20", service_id="six", trip_headsign=sign)
    town.trip("back", "400", "B 09:00, A 09:20", service_id="six", trip_headsign="Home")
    assert said(town, {"out": 2}) == [f"Route 400 to {way}, Mon-Fri+Sun 08:00: 2 minutes later."]


def test_a_reason_gives_the_final_wait_and_the_proposals_own_step():
    first, second = described(feeder_and_trunk(gap=-2), {"bus": -4}, {"train": 2})
    assert first.instructions == ["Route bus to hub stop, Mon-Sun 08:00 to 15:00: 4 minutes earlier."]
    assert first.reason == (
        "Riders from route bus to route train at hub stop wait 4 minutes, not 58 "
        "(Mon-Sun, the 08:20 arrival and 7 more). "
        "That is with every proposal. Alone, this one takes the wait from 58 minutes to 2 minutes."
    )
    assert first.who_loses == NO_LOSER
    assert "not 58" not in second.reason


def test_a_reason_tells_of_time_to_spare_and_of_the_walk():
    town = Town(A=(-3000, 0), hub=(0, 0), bay=(150, 0), B=(3000, 0))
    town.line("bus", "A 08:00, hub 08:20", 60, 8).line("on", "bay 08:23, B 08:50", 60, 9)
    walking = {"times": [{"from_stop": "hub", "to_stop": "bay", "minutes": 2}]}
    (only,) = described(town, {"on": 3}, settings={"walking": walking})
    assert "at hub stop have 4 minutes to spare, not 1, after a walk of 2 minutes to bay stop (" in only.reason


def test_a_reason_claims_no_wait_that_riders_avoid_by_changing_a_stop_earlier():
    """At Far the wait falls from 29 minutes to 2, but it is for the bus that riders catch at Near today."""
    town = Town(A=(-3000, 0), Near=(0, 0), Far=(700, 0), B=(700, 3000))
    town.line("10", "A 08:00, Near 08:20, Far 08:25", 30, 12).line("7", "Far 08:24, Near 08:27, B 08:45", 30, 13)
    (only,) = described(town, {"7": 3})
    assert (only.reason, only.who_loses) == (NO_REASON, NO_LOSER)


def test_a_proposal_names_the_connection_that_it_breaks():
    town = feeder_and_trunk(gap=-2).stop("C", 0, 3000).line("in", "C 07:55, hub 08:15", 60, 9)
    (only,) = described(town, {"in": 4})
    assert only.who_loses.startswith("Riders from route in to route train at hub stop wait 59 minutes, not 3 (")
    (last,) = described(town, {"in-8": 4}, required=True)
    assert "lose the last bus for which they wait 3 minutes today (Mon-Sun, the 16:15 arrival)" in last.who_loses
    assert last.reason.startswith("The rules require it.")


def test_counted_riders_give_a_reason_too(tmp_path):
    (tmp_path / "counts.csv").write_text("from_route_id,to_route_id,stop_id,riders\nbus,train,hub,80\n")
    settings = {"data": {"transfer_counts": str(tmp_path / "counts.csv")}}
    (only,) = described(feeder_and_trunk(gap=-2), {"bus": -5}, settings=settings)
    assert only.reason.endswith("wait 3 minutes, not 58 (Mon-Sun, the 08:20 arrival and 7 more).")


def test_a_proposal_that_only_evens_a_headway_says_so():
    town = Town(A=(0, 0), B=(3000, 0))
    for number, minute in enumerate((0, 20, 25, 45)):
        town.trip(f"t{number}", "1", "A 08:00, B 08:20", later=minute)
    (only,) = described(town, {"t1": -5})
    gap = "at A stop, the 08:20 of route 1 follows the 08:00 of route 1 after 15 minutes, not 20 (Mon-Sun)."
    assert only.reason == f"Buses are spaced more evenly: {gap}"


def test_a_proposal_that_only_gives_slack_says_so():
    town = Town(A=(0, 0), B=(3000, 0)).trip("out", "1", "A 08:00, B 08:20", block_id="x")
    (only,) = described(town.trip("back", "1", "B 08:22, A 08:42", block_id="x"), {"back": 3})
    assert only.reason.endswith("the layover at B stop before the 08:22 of route 1 is 5 minutes, not 2 (Mon-Sun).")


def slow_wait(network, shifts, row):
    """All calls here are at one stop, with no walk and a minute's margin."""
    calls, trip, line = network.calls, network.of_calls("trip"), network.of_calls("line")
    arrives = calls.arrival[row.feeder_call] / 60 + shifts[trip[row.feeder_call]]
    waits = [
        calls.departure[call] / 60 + shifts[trip[call]] - arrives
        for call in np.flatnonzero(calls.boards & (line == line[row.departure_call]))
        if calls.stop[call] == calls.stop[row.departure_call]
        and calls.vehicle_journey[call] in network.days[row.day].vehicle_journeys
    ]
    return min((wait for wait in waits if wait >= 1), default=np.inf)


def test_every_wait_is_the_timetables_whatever_the_shifts():
    town = feeder_and_trunk().stop("C", 0, 3000).service("week", "1111100").service("end", "0000011")
    town.line("tram", "hub 08:01, C 08:20", 4, 40, service_id="week").line("in", "C 08:00, hub 08:17", 23, 12)
    network, zones = town.trip("extra", "train", "hub 09:24, B 09:50", service_id="end").zones()
    at_hub = network.stops.stop_id.to_numpy()[network.calls.stop] == "hub"
    random = np.random.default_rng(0)
    shifts = random.integers(-5, 6, len(network.trips))
    numbers = random.integers(1, 6, len(shifts)) * (shifts != 0)
    choices = {
        "feeder_call": np.flatnonzero(at_hub & network.calls.alights),
        "departure_call": np.flatnonzero(at_hub & network.calls.boards),
        "day": [0, 1],
        "proposal": [1, 2, 3, 4, 5],
    }
    cases = pd.DataFrame({name: random.choice(among, 100) for name, among in choices.items()})
    expected = [
        [slow_wait(network, shifts * (numbers <= last), row) for last in (0, row.proposal - 1, row.proposal, 5)]
        for row in cases.itertuples()
    ]
    assert printed_waits(network, zones.walks, Steps(shifts, numbers), cases).minutes.T.tolist() == expected
