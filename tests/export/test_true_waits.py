"""Every wait that a run tells of, read back from its two feeds."""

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
from tests.export.test_report import cells, text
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


def timeline_rows(page):
    """By side: arrival, departure and wait in minutes, and the two stops."""
    rows = {"Before": [], "After": []}
    for side, arrives, leaves, wait, off, on in cells(page, "#timeline-table"):
        onward = (None, None) if wait == "no bus" else (minutes_of(leaves), int(wait.split()[0]))
        rows[side].append((minutes_of(arrives), *onward, off, on))
    return rows


def calls_of(calls, route, towards, stops):
    last_stop = calls.groupby("trip_id").stop_name.transform("last")
    return list(calls[(calls.route == route) & (last_stop == towards) & calls.stop_name.isin(stops)].itertuples())


def test_every_timeline_has_every_arrival_and_the_first_bus_that_it_reaches(run, open_page):
    source, result = run
    feeds = {"Before": read_calls(source), "After": read_calls(result.folder / "gtfs.zip")}
    page = open_page(result.folder / "report.html")
    loops = 0
    for zone in range(page.locator("#zone-choice option").count()):
        page.select_option("#zone-choice", index=zone)
        page.evaluate("document.querySelector('#zone-connections > button:not([hidden])')?.click()")
        for choice in page.locator("#zone-connections .choice").all():
            choice.dispatch_event("click")
            _, first, first_to, second, second_to = page.locator("#timeline-title bdi").all_text_contents()
            shown = timeline_rows(page)
            offs, ons = ({row[column] for rows in shown.values() for row in rows} for column in (3, 4))
            day = text(page, "#timeline-day option:checked")
            for side, rows in shown.items():
                calls = on_day(feeds[side], day)
                arrivals = [call for call in calls_of(calls, first, first_to, offs) if call.arrives > 0]
                onward = [call for call in calls_of(calls, second, second_to, ons) if call.leaves > 0]
                # Route 2 passes both of the hub's stops in one visit. Route 1 makes two visits to one.
                assert len(rows) == len({(call.trip_id, call.stop_sequence * (first == "1")) for call in arrivals})
                loops += len(rows) == 2 * len({call.trip_id for call in arrivals})
                for row in rows:
                    check_change(row, arrivals, onward)
    assert loops


def check_change(row, arrivals, onward):
    arrives, leaves, wait, off, on = row
    (feeder,) = [call for call in arrivals if (call.arrives, call.stop_name) == (arrives, off)]
    visit = [call for call in arrivals if call.trip_id == feeder.trip_id and abs(call.arrives - arrives) <= 2]
    reached = [
        bus
        for bus in onward
        for call in visit
        if bus.trip_id != feeder.trip_id and bus.leaves > call.arrives + WALK_MINUTES * (bus.stop_id != call.stop_id)
    ]
    if leaves is None:
        assert reached == []
        return
    first = min(reached, key=lambda bus: bus.leaves)
    assert (first.trip_id, leaves, on) in [(bus.trip_id, bus.leaves, bus.stop_name) for bus in reached]
    assert leaves - first.leaves <= 2
    assert wait == leaves - arrives - WALK_MINUTES * (off != on)
