"""Changing a decisions file, text in and text out."""

import numpy as np
import pytest

from pipeline.decisions.binding import decided_shifts, find_decided
from pipeline.decisions.decisions import Decisions
from pipeline.decisions.file import decisions_in, file_text, without_lines
from pipeline.decisions.moving import with_moves
from pipeline.errors import InputError
from tests.decisions.hubs import hubs

EMPTY = file_text(Decisions())
WHOLE_DAY = {"route": '"bus"', "days": '"Mon-Sun"', "between": '"08:00-13:00"', "departures": 6, "shift_minutes": 2}
PAIRS = [f"{key} = {value}" for key, value in {"decision": '"take"', **WHOLE_DAY, "note": '"agreed"'}.items()]
INLINE = f"# Spring\ntrips = [\n  # Buses\n  {{ {', '.join(PAIRS)} }}, # ask Depot\n]\n"
HEADED = "# Spring\n# Buses\n[[trips]]\n" + "\n".join(PAIRS) + " # ask Depot\n"


@pytest.fixture(scope="module")
def network():
    return hubs().network()


def rulings(text, network):
    return find_decided(network, decisions_in(text, "text"))


def moved(text, network, hours, minutes, leaves=False):
    trips = network.trips.trip_id.isin([f"bus-{hour}" for hour in hours]).to_numpy()
    return with_moves(text, network, rulings(text, network), trips, minutes * trips, leaves)


def lines(text):
    return [(each.between[0][:5], each.departures, each.shift, each.note) for each in decisions_in(text, "text").trips]


def test_twenty_nudges_are_one_line(network):
    text = EMPTY
    for minutes in range(1, 21):
        text = moved(text, network, [1, 2, 3], minutes)
    assert lines(text) == [("09:00", 3, 20, "")]
    assert not lines(moved(text, network, [1, 2, 3], 0))


@pytest.mark.parametrize("text", [INLINE, HEADED])
def test_a_line_that_gives_way_in_part_keeps_its_note_and_its_comments(network, text):
    text = moved(text, network, [2], 3)
    assert sorted(lines(text)) == [("08:00", 2, 2, "agreed"), ("10:00", 1, 3, ""), ("11:00", 3, 2, "agreed")]
    assert all(comment in text for comment in ("# Spring", "# Buses", "# ask Depot"))


def test_a_line_in_somebodys_own_words_stays_until_its_trips_are_opened(network):
    text = moved('trips = [{ decision = "leave", route = "bus" }]', network, [0], 1)
    assert '{ decision = "leave", route = "bus" }' in text
    assert sorted(lines(moved(text, network, [5], 0))) == [("08:00", 1, 1, ""), ("09:00", 4, 0, "")]


@pytest.mark.parametrize("text", [INLINE, HEADED])
def test_a_line_can_be_forgotten(text):
    assert not lines(text := without_lines(text, "trips", [0]))
    assert "# Spring" in text


@pytest.mark.parametrize("text", [EMPTY, INLINE, HEADED])
def test_after_any_moves_each_trip_has_its_last_shift_from_one_line(network, text):
    random = np.random.default_rng(1)
    buses = np.flatnonzero(network.trips.trip_id.str.startswith("bus"))
    decided, shifts = (each[buses] for each in decided_shifts(network, rulings(text, network)))
    for _ in range(12):
        hours, minutes, leaves = np.flatnonzero(random.random(6) < 0.4), random.integers(-1, 2), random.random() < 0.5
        text = moved(text, network, hours, minutes, leaves)
        decided[hours], shifts[hours] = leaves or minutes != 0, minutes
        found = rulings(text, network)
        assert decided_shifts(network, found)[1][buses].tolist() == shifts.tolist()
        assert sorted(trip for each in found for trip in each.trips) == buses[decided].tolist()


def test_a_slip_in_a_text_is_named():
    with pytest.raises(InputError, match="mine is not valid TOML"):
        decisions_in("trips = [", "mine")
