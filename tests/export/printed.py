"""Reads a run's sentences back against its two feeds, as a scheduler would. It uses nothing of the product."""

import math
import re
import zipfile

import pandas as pd

WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
COLUMNS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
FIELDS = ("trip_id", "route", "direction_id", "stop_id", "stop_name", "arrives", "leaves")
WALK = r"(?:, after (?:a walk of (?P<{0}walk>\d+) minutes?|a few steps)(?: to (?P<{0}to>.+?))?)?"
FATES = {
    "kept": r"(?:wait|have) (?P<after>\d+) minutes?(?: to spare)?, not (?P<before>\d+)" + WALK.format(""),
    "made": r"catch a bus that leaves too soon today, and wait (?P<after>\d+) minutes?" + WALK.format(""),
    "broken": r"lose the (?:last )?bus for which they wait (?P<before>\d+) minutes? today" + WALK.format(""),
    "moved": r"wait (?P<after>\d+) minutes?"
    + WALK.format("")
    + r"; today they change at (?P<old_place>.+?) and wait (?P<before>\d+) minutes?"
    + WALK.format("old_"),
}
RIDERS = (
    r"Riders from route (?P<first>\S+)(?: \(for .+?\))? "
    r"to route (?P<second>\S+)(?P<sign> \(for .+?\))? at (?P<place>.+?) "
)
CASE = (
    r" \((?P<day>Mon|Tue|Wed|Thu|Fri|Sat|Sun)\b.*?, the (?P<arrival>\d\d:\d\d) arrival"
    r"(?: and (?P<more>\d+) more)?(?:; approximate times)?\)\."
)
STEP = r"(?: That is with every .* from (?P<step_before>\d+|no) \w+ to (?P<step_after>\d+|no) \w+\.)?"


def minutes_of(clock):
    return sum(int(part) * factor for part, factor in zip(clock.split(":"), (60, 1, 1 / 60), strict=False))


def read_calls(path):
    """With `arrives` and `leaves` in minutes, which are blank at a trip's two ends."""
    with zipfile.ZipFile(path) as feed:
        times, trips, routes, stops, calendar = (
            pd.read_csv(feed.open(f"{name}.txt"), dtype=str)
            for name in ("stop_times", "trips", "routes", "stops", "calendar")
        )
    calls = times.merge(trips, on="trip_id").merge(routes, on="route_id").merge(stops, on="stop_id")
    calls = calls.merge(calendar, on="service_id").astype({"stop_sequence": int}).dropna(subset="arrival_time")
    sequence = calls.groupby("trip_id").stop_sequence
    calls = calls.assign(
        direction_id=calls.get("direction_id", "0"),
        stop_name=calls.stop_name.str.strip(),
        route=calls.route_short_name,
        arrives=calls.arrival_time.map(minutes_of).where(calls.stop_sequence > sequence.transform("min")),
        leaves=calls.departure_time.map(minutes_of).where(calls.stop_sequence < sequence.transform("max")),
    )
    return calls.set_index(["trip_id", "stop_sequence"], drop=False).rename_axis([None, None]).sort_index()


def on_day(calls, day):
    return calls[calls[COLUMNS[WEEKDAYS.index(day[:3])]] == "1"]


def timetables_of(source, folder):
    """A function that gives today's feed, those before and after a proposal, and the written one."""
    today, written = read_calls(source), read_calls(folder / "gtfs.zip")
    changes = pd.read_csv(folder / "changes.csv", dtype={"trip_id": str}).set_index("trip_id")

    def up_to(proposal):
        shifts = today.trip_id.map(changes.shift_minutes[changes.proposal <= proposal]).fillna(0)
        return today.assign(arrives=today.arrives + shifts, leaves=today.leaves + shifts)

    return lambda proposal: {
        "before": today,
        "step_before": up_to(proposal - 1),
        "step_after": up_to(proposal),
        "after": written,
    }


def is_borne_out(sentence, timetables):
    """Whether one arrival, and as many more as it says, have all the waits of a sentence on a connection."""
    kind, found = next(
        (kind, found) for kind, fate in FATES.items() if (found := re.fullmatch(RIDERS + fate + CASE + STEP, sentence))
    )
    said = found.groupdict()
    if said["step_before"] is None:
        said |= {"step_before": said.get("before"), "step_after": said.get("after")}
    places = [said.get(name) for name in ("place", "to", "old_place", "old_to")]
    today = on_day(timetables["before"], said["day"])
    today = today[today.route.isin([said["first"], said["second"]]) & today.stop_name.isin(places)]
    tables = {when: list(calls.loc[today.index, list(FIELDS)].itertuples()) for when, calls in timetables.items()}
    arrivals = today[(today.route == said["first"]) & (today.stop_name == said["place"])].dropna(subset="arrives")
    onward = today[(today.route == said["second"]) & (today.stop_name == (said["to"] or said["place"]))]
    for stop_id, direction in set(zip(onward.stop_id, onward.direction_id, strict=True)):
        way = (stop_id, direction if said["sign"] else None)
        alike = [int(each.arrives) for each in arrivals.itertuples() if _fares_so(each, *way, kind, said, tables)]
        if minutes_of(said["arrival"]) in alike and len(alike) > int(said["more"] or 0):
            return True
    return False


def _fares_so(arrival, stop_id, direction, kind, said, tables):
    waits = {}
    for when, calls in tables.items():
        own = [call for call in calls if call.trip_id == arrival.trip_id]
        onward = [call for call in calls if call.route == said["second"] and call.trip_id != arrival.trip_id]
        onward = [call for call in onward if direction in (None, call.direction_id)]
        if kind == "moved" and when.endswith("before"):
            calls_there = [call for call in own if call.stop_name == said["old_place"]]
            off = min(calls_there, key=lambda call: abs(call.arrives - arrival.arrives))
            onward = [call for call in onward if call.stop_name == (said["old_to"] or said["old_place"])]
            ready = off.arrives + int(said["old_walk"] or 0)
        else:
            off = next(call for call in own if call.Index == arrival.Index)
            onward = [call for call in onward if call.stop_id == stop_id]
            ready = off.arrives + int(said["walk"] or 0)
        waits[when] = [call.leaves - ready for call in onward]
        if said.get(when) and not _is_first(waits[when], math.inf if said[when] == "no" else int(said[when])):
            return False
    if kind in ("made", "broken"):
        works, fails = ("after", "before") if kind == "made" else ("before", "after")
        buses = zip(waits[works], waits[fails], strict=True)
        return any(abs(wait - int(said[works])) < 1 and other < 1.5 for wait, other in buses)
    return True


def _is_first(waits, wait):
    """Riders need a minute to spare, and the walk is rounded. So a bus after one minute may be out of reach.

    Where the feed's times are whole minutes, the wait must be exact.
    """
    is_there = math.isinf(wait) or any(abs(other - wait) < 1 for other in waits)
    return is_there and not any(1.5 <= other <= wait - 1 for other in waits)
