"""Decisions narrow the rules. One that cannot hold with them is set aside, and says why."""

import pytest

from pipeline.decisions.binding import bind, find_decided
from pipeline.rules.breaches import shift_breaches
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
