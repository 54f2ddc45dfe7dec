"""Decisions narrow the rules. One that cannot hold with them is set aside, and says why."""

import numpy as np
import pytest

from pipeline.decisions.binding import bind, find_decided
from pipeline.decisions.decided import hold_rulings
from pipeline.decisions.decisions import Decisions
from pipeline.network.holds import NO_HOLDS
from pipeline.rules.breaches import shift_breaches
from pipeline.rules.holdable import Holdable
from pipeline.rules.rulebook import build_rules
from pipeline.settings import load_settings
from tests.decisions.hubs import leave, on_trips, take
from tests.town import Town

TOWN = Town(A=(0, 0), B=(3000, 0), C=(0, 5000), D=(3000, 5000))
TOWN.trip("a", "1", "A 08:00, B 08:20", block_id="x").trip("b", "2", "B 08:20, A 08:40", block_id="x")
NETWORK, ZONES = TOWN.trip("c", "3", "C 08:00, D 08:20").zones()
RULES = build_rules(NETWORK, ZONES, load_settings({"rules": {"vehicle_hours_growth_percent": 50}}).rules)


@pytest.mark.parametrize(
    ("lines", "drags", "start", "void"),
    [
        ([take("1", 2), take("2", 2)], False, [2, 2, 0], {}),
        ([take("1", 2)], True, [2, 2, 0], {}),
        ([take("1", 2), take("3", -1)], False, [0, 0, -1], {0: "layover"}),
        ([take("1", 2), leave("2"), take("3", 1)], True, [0, 0, 1], {0: "layover"}),
        ([take("3", 9), take("2", 1)], True, [0, 1, 0], {0: "shift"}),
    ],
)
def test_a_bus_with_no_layover_cannot_leave_later_alone(lines, drags, start, void):
    bound, rulings = bind(NETWORK, RULES, find_decided(NETWORK, on_trips(*lines)), drags)
    assert bound.start.tolist() == start
    assert not shift_breaches(NETWORK, RULES, 60 * bound.start)
    assert [number for number, each in enumerate(rulings) if each.state == "against the rules"] == list(void)
    assert all(rule in rulings[number].why for number, rule in void.items())
    held = {line["route"] for number, line in enumerate(lines) if number not in void}
    assert bound.movable.tolist() == [route not in held for route in "123"]


@pytest.mark.parametrize(
    ("lines", "states", "start"),
    [
        ([take("3", 2), take("3", 1)], ["overruled", "kept"], [0, 0, 1]),
        ([take("3", 2), leave("3")], ["overruled", "kept"], [0, 0, 0]),
        ([take("3", 2), take("3", 9)], ["kept", "against the rules"], [0, 0, 2]),
        ([leave("3"), take("3", 9)], ["kept", "against the rules"], [0, 0, 0]),
        ([take("3", 2), take("3", 8), take("3", 9)], ["kept", "against the rules", "against the rules"], [0, 0, 2]),
        ([take("1", 2), take("2", 2), take("2", 9)], ["kept", "kept", "against the rules"], [2, 2, 0]),
    ],
)
def test_the_later_decision_wins_unless_it_is_set_aside(lines, states, start):
    bound, rulings = bind(NETWORK, RULES, find_decided(NETWORK, on_trips(*lines)), drags=False)
    assert ([each.state for each in rulings], bound.start.tolist()) == (states, start)
    assert not bound.movable[int(lines[0]["route"]) - 1]


HOLD = {"decision": "take", "route": "1", "stop": "hub stop", "feeder": "3", "wait_minutes": 3}
IDS = {"route_id": "1", "stop_id": "hub", "feeder_id": "3"}


def waiting(names, *lines):
    """Routes 1 and 2 leave the hub just after route 3 is in, and route 4 runs elsewhere. `names` go by their ids."""
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0), C=(0, 3000))
    ways = ["hub 08:21, B 08:40", "hub 08:21, C 08:40", "A 08:00, hub 08:20", "B 08:00, C 08:20"]
    for (route_id, name), calls in zip(names.items(), ways, strict=True):
        town.route(route_id, route_short_name=name).trip(f"on {route_id}", route_id, calls)
    network, zones = town.zones()
    settings = load_settings()
    holdable = Holdable(network, zones.walks, build_rules(network, zones, settings.rules), settings.holds, NO_HOLDS)
    rulings = hold_rulings(Decisions.model_validate({"holds": lines}), holdable)
    rules = [each.hold for each in rulings if each.hold]
    calls = holdable.holds_of(rules, np.zeros(4, np.int32)).pairs["departure_call"]
    trips = network.trips.trip_id.iloc[network.of_calls("trip", calls)].tolist()
    return [each.state for each in rulings], trips, [(rule.route, rule.wait_minutes) for rule in rules]


@pytest.mark.parametrize(
    ("ids", "names", "line", "expected"),
    [
        ("1234", "2134", HOLD | IDS, (["changed"], ["on 1"], [("2", 3)])),
        ("1234", "X234", HOLD | IDS, (["kept"], ["on 1"], [("X", 3)])),
        ("1234", "2134", HOLD, (["kept"], ["on 2"], [("1", 3)])),
        ("abcd", "1234", HOLD | IDS, (["kept"], ["on a"], [("1", 3)])),
        ("1234", "3214", HOLD | IDS, (["changed"], ["on 1"], [("3", 3)])),
        ("2314", "1234", HOLD | IDS, (["kept"], ["on 2"], [("1", 3)])),
        ("4231", "1234", HOLD | IDS, (["kept"], ["on 4"], [("1", 3)])),
    ],
)
def test_a_hold_goes_by_its_ids_while_they_meet_at_its_stop_and_else_by_its_names(ids, names, line, expected):
    assert waiting(dict(zip(ids, names, strict=True)), line) == expected


def test_of_two_waits_for_one_hold_the_later_counts():
    found = waiting({name: name for name in "1234"}, HOLD, HOLD | {"wait_minutes": 2})
    assert found == (["overruled", "kept"], ["on 1"], [("1", 2)])
