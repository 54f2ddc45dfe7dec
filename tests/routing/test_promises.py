"""Riders plan on a driver's wait if they know of it."""

import pytest

from pipeline.errors import InputError
from tests.routing.riding import PUNCTUAL, travel
from tests.town import Town

TIMED = {"from_stop_id": "hub", "to_stop_id": "hub", "transfer_type": 1}


def meet():
    """Two routes leave the hub in the minute in which the feeder is due, and the quicker is not the one that waits."""
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).trip("in", "in", "A 08:00, hub 08:20")
    return town.line("out", "hub 08:20, B 08:40", 60, 2).trip("quick", "quick", "hub 08:20, B 08:30")


def planned_wait(town, settings=None):
    """The minutes from the feeder's arrival to the bus that a rider plans on, which leaves on time."""
    _, attempts = travel(town.model(PUNCTUAL | (settings or {})), "A", "B", ["07:50"], late={"in": 1})
    return attempts["missed"].tolist(), (attempts["wait"] / 60 + 1).tolist()


def test_nobody_plans_on_a_meet_in_the_same_minute_unless_a_driver_is_known_to_wait():
    assert planned_wait(meet()) == ([False], [60])
    assert planned_wait(meet().add("transfers", **TIMED, to_route_id="out")) == ([True], [60])


def test_riders_plan_on_the_bus_that_waits_and_not_on_another_beside_it():
    model = meet().model(PUNCTUAL | {"holds": {"practice": {"from_route": "in", "to_route": "out"}}})
    journeys, _ = travel(model, "A", "B", ["07:50"], late={"quick": -1})
    assert (journeys["seconds"] / 60).tolist() == [50 + 0.5 + 4], "to the stop, to the door, and the transfer"
    assert not journeys["late"].any()
    assert len(model.router.practice) == 1


def test_a_practice_is_said_in_words_and_one_that_does_nothing_is_warned_of():
    practice = [{"at": "hub", "to_route": "out", "days": "Mon-Sun", "wait_minutes": 2}, {"at": "A"}]
    baseline = meet().baseline({"holds": {"practice": practice}})
    assert baseline.practice == ("At hub, Mon-Sun, route out waits for the others up to 2 min (1 departure).",)
    assert [(flaw.kind, flaw.example) for flaw in baseline.model.flaws] == [("idle_practice", "holds.practice[2]")]


@pytest.mark.parametrize(
    ("practice", "message"),
    [({"from_route": "in"}, "give at, or both"), ({"at": "hob"}, r'practice\[1\].at: the feed has no stop "hob"')],
)
def test_a_practice_that_names_too_little_or_something_unknown_is_refused(practice, message):
    with pytest.raises(InputError, match=message):
        meet().baseline({"holds": {"practice": practice}})
