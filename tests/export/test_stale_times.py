"""A file or column that still gives a moved trip's old time is named."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.export.stale_times import stale_times
from tests.town import Town


def named(files=None, shifts=(3, 0), **columns):
    """Trip "a" moves, and "b" stays."""
    town = Town(A=(0, 0), B=(3000, 0)).trip(columns.pop("name", "a"), "1", "A 15:15, B 15:40", **columns)
    feed = town.trip("b", "1", "A 17:00, B 17:25").feed()
    feed = replace(feed, files=feed.files | {name: text.encode() for name, text in (files or {}).items()})
    flaws = stale_times(feed, town.network(), np.array(shifts) != 0)
    return flaws[0].message.partition("stand in ")[2].partition(";")[0] if flaws else None


@pytest.mark.parametrize(
    "cell", ["15:15:00", "15:40", "3:15 PM", "the 3:15", "15h15", "1515", "15.15", "315p", "54900"]
)
def test_a_trips_time_is_known_in_any_spelling(cell):
    assert named(trip_short_name=cell) == "trips.txt (trip_short_name)"


@pytest.mark.parametrize("cell", ["17:00", "3:15 AM", "15:16", "Town 15", "915151"])
def test_other_times_and_numbers_are_not(cell):
    assert named(trip_short_name=cell) is None


def test_an_id_that_spells_the_time_is_named_once():
    assert named(name="a-1515") == "trips.txt (trip_id)"


@pytest.mark.parametrize(
    ("file", "text", "place"),
    [
        ("board.txt", "TripId,DepartTime\na,15:15:00\nb,17:00:00", "board.txt (departtime)"),
        ("board.csv", "journey;leaves\nx;15:15", "board.csv (leaves)"),
        ("notes.txt", "note_id,note\n1,The 15:15 waits for the train", "notes.txt (note)"),
        ("translations.txt", "record_id,translation\na,Le 15h15", "translations.txt (translation)"),
        ("board.json", '{"a": "15:15:00"}', "board.json"),
        ("board.txt", "TripId,DepartTime\nb,17:00:00", None),
        ("timeframes.txt", "timeframe_group_id,start_time\npeak,15:15:00", None),
        ("broken.txt", 'a,b\n"15:15,', "broken.txt"),
        ("empty.txt", "", None),
    ],
)
def test_other_files_are_named_if_they_speak_of_a_moved_trip(file, text, place):
    assert named({file: text}) == place


def test_nothing_is_stale_if_nothing_moves():
    assert named(shifts=(0, 0), trip_short_name="15:15") is None
