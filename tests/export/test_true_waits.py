"""Every wait that a run tells of, read back from its two feeds."""

import re

import pytest

import syncbus
from tests.export.printed import (
    connection_is_borne_out,
    cost_is_borne_out,
    minutes_of,
    on_day,
    read_calls,
    timetables_of,
)
from tests.export.test_report import show, text, whole_day
from tests.town import Town

HUB = ("North", "South")
WALK_MINUTES = 2

pytestmark = pytest.mark.slow


def looping_town():
    """A made-up town. Its hub has two stops, and route 1 calls at one of them twice, on a loop to the college."""
    town = Town(North=(0, 60), South=(0, -60), West=(-4000, 0), East=(4000, 0), College=(0, 3000), Lab=(1500, 3000))
    town.stop("Farm", 0, -4000).stop("Mill", 4000, 3500).stop("Pier", -3000, -3000)
    town.service("week", "1111100").service("end", "0000011")
    for service, every, count in (("week", 30, 14), ("end", 60, 7)):
        for route, way, calls in (
            ("1", 0, "West 07:00, North 07:12, College 07:20, Lab 07:24, North 07:33, East 07:45"),
            ("2", 0, "Farm 07:02, South 07:17, North 07:19, Mill 07:35"),
            ("2", 1, "Mill 07:20, North 07:36, South 07:38, Farm 07:53"),
            ("3", 0, "South 07:11, Pier 07:26"),
            ("3", 1, "Pier 07:05, South 07:20"),
            ("4", 0, "Lab 07:23, Mill 07:34"),
        ):
            for number in range(count):
                trip_id = f"{route}-{way}-{service}-{number}"
                town.trip(trip_id, route, calls, service, every * number, direction_id=way)
    return town


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loop")
    source = looping_town().save(folder / "town.zip")
    settings = {
        "search": {"effort": 0.2, "processes": 1, "accept_late_percent": 100},
        "walking": {"times": [{"from_stop": HUB[0], "to_stop": HUB[1], "minutes": WALK_MINUTES}]},
    }
    return source, syncbus.optimize(source, folder / "out", settings)


def false_lines(source, result):
    """Of all that the proposals say, with the number that was checked."""
    around, proposals = timetables_of(source, result.folder), result.summary["proposals"]
    checked = []
    for each in proposals:
        timetables = around(proposals, each["proposal"])
        checked += [(row["words"], connection_is_borne_out(row, *timetables)) for row in each["connections"]]
        checked += [(row["words"], cost_is_borne_out(row, *timetables)) for row in each["costs"]]
        for row in each["connections"][:1]:
            assert not connection_is_borne_out({**row, "arrivals": row["arrivals"] + 50}, *timetables)
    return [words for words, is_true in checked if not is_true], len(checked)


def test_every_figure_of_every_proposal_is_that_of_the_feed(run):
    false, count = false_lines(*run)
    assert false == [] and count >= 10


def calls_of(calls, route, towards, stops):
    last_stop = calls.groupby("trip_id").stop_name.transform("last")
    return list(calls[(calls.route == route) & (last_stop == towards) & calls.stop_name.isin(stops)].itertuples())


def test_every_connection_of_a_hub_has_every_arrival_and_the_first_bus_that_it_reaches(run, open_page):
    source, result = run
    feeds = read_calls(source), read_calls(result.folder / "gtfs.zip")
    page = open_page(result.folder / "report.html")
    show(page, "hub")
    page.wait_for_selector(".connection")
    day, loops = text(page, "#day option:checked"), 0
    for choice in page.locator(".connection .choice").all():
        choice.click()
        first, second, towards = choice.locator("bdi").all_text_contents()
        rows = [[re.sub("[\u2068\u2069]", "", cell) for cell in row] for row in whole_day(page)]
        offs, ons = ({row[-1].split(" to ")[end] for row in rows} for end in (0, -1))
        for side in range(len(rows[0]) // 2):
            calls = on_day(feeds[side], day)
            arrivals = [
                call
                for call in calls[(calls.route == first) & calls.stop_name.isin(offs)].itertuples()
                if call.arrives > 0
            ]
            way = next(call.direction_id for call in arrivals if call.arrives == minutes_of(rows[0][2 * side]))
            arrivals = [call for call in arrivals if call.direction_id == way]
            onward = [call for call in calls_of(calls, second, towards, ons) if call.leaves > 0]
            assert [minutes_of(row[2 * side]) for row in rows] == sorted(call.arrives for call in arrivals)
            loops += len(rows) == 2 * len({call.trip_id for call in arrivals})
            for feeder, row in zip(sorted(arrivals, key=lambda call: call.arrives), rows, strict=True):
                assert row[2 * side + 1].lower().count(onward_words(feeder, onward)) == 1
    assert loops


def onward_words(feeder, onward):
    """A change takes its walk and a minute more. After the last bus, the next day's is too far off to count."""
    spare = {bus: bus.leaves - feeder.arrives - 1 - WALK_MINUTES * (bus.stop_id != feeder.stop_id) for bus in onward}
    first = min(
        (bus for bus in onward if spare[bus] >= 0 and bus.trip_id != feeder.trip_id),
        key=lambda bus: bus.leaves,
        default=None,
    )
    return (
        f"out {first.leaves // 60:02.0f}:{first.leaves % 60:02.0f}, {spare[first]:.0f} min to spare"
        if first
        else "no onward bus"
    )
