"""Reads a run's sentences back against its two feeds, as a scheduler would. It uses nothing of the product."""

import math
import re
import zipfile

import pandas as pd

WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
COLUMNS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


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
    """A function that gives, for a proposal of the summary, the calls without it and with it. It needs no other."""
    today = read_calls(source)
    changes = pd.read_csv(folder / "changes.csv", dtype={"trip_id": str}).set_index("trip_id")

    def taking(numbers):
        shifts = today.trip_id.map(changes.shift_minutes[changes.proposal.isin(numbers)]).fillna(0)
        return today.assign(arrives=today.arrives + shifts, leaves=today.leaves + shifts)

    def with_needs(proposals, number):
        return {number}.union(*(with_needs(proposals, each) for each in proposals[number - 1]["needs"]))

    def around(proposals, number):
        return taking(with_needs(proposals, number) - {number}), taking(with_needs(proposals, number))

    return around


def _on_its_days(row, *timetables):
    """Its routes' calls on the first weekday that it names, with the times of the second timetable as `..._after`."""
    before, after = timetables
    calls = on_day(before.assign(arrives_after=after.arrives, leaves_after=after.leaves), row["days"])
    return calls[
        calls.route.isin([row.get(name, "").split(" (for ")[0] for name in ("route", "from_route", "to_route")])
    ]


def _spare(words):
    minutes = int(re.search(r"\d+", words)[0])
    return -minutes if "missed" in words else minutes


def connection_is_borne_out(row, *timetables):
    """Whether just so many arrivals, from that first one, have those minutes to spare for the first bus in reach."""
    calls = _on_its_days(row, *timetables)
    off, on = (row["place"].split(" / ") * 2)[:2] if row["place"] not in set(calls.stop_name) else [row["place"]] * 2
    routes = [row[name].split(" (for ")[0] for name in ("from_route", "to_route")]
    arrivals = calls[(calls.route == routes[0]) & (calls.stop_name == off) & (calls.get("drop_off_type", "") != "1")]
    onward = calls[(calls.route == routes[1]) & (calls.stop_name == on) & (calls.get("pickup_type", "") != "1")]
    kind = row["kind"] if row["kind"] in ("made", "broken") else "same"
    said = (kind, _spare(row["before"]), _spare(row["after"]), "none left" in row["words"])
    for _, feeders in arrivals.dropna(subset="arrives").groupby(["stop_id", "direction_id"]):
        for _, buses in onward.dropna(subset="leaves").groupby(["stop_id", "direction_id"]):
            alike = [each.arrives for each in feeders.itertuples() if _fate(each, buses, row["change_seconds"]) == said]
            if len(alike) == row["arrivals"] and int(min(alike)) == int(
                minutes_of(row["first"].removeprefix("about "))
            ):
                return True
    return False


def _fate(feeder, buses, change_seconds):
    before = sorted(buses.leaves - feeder.arrives - change_seconds / 60 + 1e-9)
    after = sorted(buses.leaves_after - feeder.arrives_after - change_seconds / 60 + 1e-9)
    was, now = (next((at for at, spare in enumerate(each) if spare >= 0), len(each)) for each in (before, after))
    if (bus := min(was, now)) == len(before):
        return None
    kind = "made" if now < was else "broken" if was < now else "same"
    return kind, math.floor(before[bus]), math.floor(after[bus]), max(was, now) == len(before)


def cost_is_borne_out(row, *timetables):
    """For a layover, a gap, or a first or last trip."""
    first = minutes_of(row["first"])
    if row["kind"] == "layover":
        calls = on_day(
            timetables[0].assign(arrives_after=timetables[1].arrives, leaves_after=timetables[1].leaves), row["days"]
        )
        ends = {
            name: (name, "min" if name.startswith("leaves") else "max")
            for name in calls
            if name.startswith(("arrives", "leaves"))
        }
        trips = calls.groupby(["block_id", "trip_id"]).agg(**ends).sort_values("leaves")
        last = trips.groupby("block_id").shift()
        found = zip(trips.leaves, trips.leaves - last.arrives, trips.leaves_after - last.arrives_after, strict=True)
    else:
        calls = _on_its_days(row, *timetables).dropna(subset="leaves").sort_values("leaves")
        if row["kind"] != "gap":
            starts = calls.drop_duplicates("trip_id").groupby("direction_id")
            ends = starts.head(1) if row["kind"] == "first trip" else starts.tail(1)
            return ((ends.leaves == minutes_of(row["before"])) & (ends.leaves_after == minutes_of(row["after"]))).any()
        calls = calls[calls.stop_name == row["place"]]
        gaps = calls.groupby(["stop_id", "direction_id"])[["leaves", "leaves_after"]].diff()
        found = zip(calls.leaves, gaps.leaves, gaps.leaves_after, strict=True)
    said = [first, *(float(row[when].split()[0]) for when in ("before", "after"))]
    return any(all(abs(one - other) < 0.06 for one, other in zip(each, said, strict=True)) for each in found)
