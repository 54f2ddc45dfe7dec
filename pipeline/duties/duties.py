"""An agency's duties, tied to the trips of its network."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.duties.blocks import bus_uses, uses_in_turn
from pipeline.duties.events import STAYS, TRIP, read_events
from pipeline.duties.files import EVENT_COLUMNS, EVENTS, STOP_TIMES, DutyFiles, find_duty_files
from pipeline.duties.gaps import part_events
from pipeline.duties.revenue import private_revenue_trips, stood_in_for
from pipeline.errors import Flaws, InputError
from pipeline.gtfs.feed import Feed
from pipeline.network.calendar import services_by_date
from pipeline.network.network import Network
from pipeline.settings import WalkingSettings
from pipeline.tables.receipt import Choices
from pipeline.tables.table import Table


@dataclass(frozen=True)
class Duties:
    """Every `first`, `second` and `trip` is a row of the network's trips, or `STAYS`.

    events and gaps: as `part_events` gives them; a gap also has the walk_seconds between its stops (inf if unknown).
    bus_turns: as `uses_in_turn` gives them.
    supplement: by line of `stop_times_supplement.txt`, its `trip` and its `earliest` time.
    worked: for each trip, whether a duty names it on every date. `frozen` trips cannot move without leaving theirs.
    """

    files: DutyFiles
    events: pd.DataFrame
    gaps: pd.DataFrame
    bus_turns: pd.DataFrame
    supplement: pd.DataFrame
    worked: np.ndarray
    frozen: np.ndarray

    @property
    def count(self) -> int:
        return self.events.duty.nunique()

    def pieces(self) -> pd.DataFrame:
        """Each piece of work's duty, and its first and its last (`second`) trip. A duty with no trip has none."""
        spans, ends = self.spans, self.gaps[self.gaps.unpaid.to_numpy() > 0]
        duty = np.append(spans.index, ends.duty)
        first = np.append(spans["first"], ends.second)[np.argsort(duty, kind="stable")]
        second = np.append(ends["first"], spans.second)[np.argsort(np.roll(duty, len(ends)), kind="stable")]
        return pd.DataFrame({"duty": np.sort(duty), "first": first, "second": second})

    @cached_property
    def spans(self) -> pd.DataFrame:
        """By duty, its first and its last (`second`) trip, and its spread and paid time in seconds."""
        duty, trip, start, end = (self.events[name].to_numpy() for name in ("duty", "trip", "start", "end"))
        opens, rows = np.flatnonzero(np.diff(duty, prepend=-1)), np.flatnonzero(self.events.kind.array == TRIP)
        own, first, count = np.unique(duty[rows], return_index=True, return_counts=True)
        spread = (np.maximum.reduceat(end, opens) - start[opens])[own]
        paid = spread - np.bincount(self.gaps.duty, self.gaps.unpaid, len(opens))[own].astype(np.int64)
        ends = {"first": trip[rows[first]], "second": trip[rows[first + count - 1]]}
        return pd.DataFrame({**ends, "spread": spread, "paid": paid}, pd.Index(own, name="duty"))

    def mid_trip(self, network: Network, end: str) -> pd.DataFrame:
        """The events on a trip that a driver takes over ("start") or hands on ("end") along its way."""
        events = self.events[self.events.journey >= 0]
        return events[(events[end] - network.column(end)[events.journey]) * (1 if end == "start" else -1) >= 60]

    def relief_calls(self, network: Network) -> np.ndarray:
        """The calls at which that happens. Where an event names no stop of its trip, all calls of the trip."""
        found = []
        for end in ("start", "end"):
            events = self.mid_trip(network, end)
            event, call = spread(
                network.column("first_call")[events.journey], network.column("last_call")[events.journey] + 1
            )
            there = network.stops.stop_id.to_numpy()[network.calls.stop[call]] == events[f"{end}_at"].to_numpy()[event]
            found.append(call[there | ~np.isin(event, event[there])])
        return np.concatenate(found)


def read_duties(
    feed: Feed, network: Network, path: Path | None, walking: WalkingSettings, choices: Choices | None = None
) -> Duties | None:
    """The duties at `path`, or else those in the feed. A feed whose own cannot be read runs without them."""
    files = find_duty_files(feed, path, choices)
    if not (files.name_of(EVENTS) or files.name_of(STOP_TIMES)):
        return None
    try:
        duties = tie_duties(files, feed, network.own, walking, flaws := Flaws())
    except InputError as error:
        if path:
            raise InputError(f"the duties in {path} cannot be used: {error}") from None
        network.flaws.note("unread_duties", "the feed's duties cannot be read, so they are not checked", [error])
        return None
    network.flaws.extend(flaws)
    return duties


def tie_duties(files: DutyFiles, feed: Feed, network: Network, walking: WalkingSettings, flaws: Flaws) -> Duties:
    table = files.table(EVENTS, EVENT_COLUMNS)
    public = feed.table("trips").text("trip_id")
    trips = files.supplemented(feed, "trips", "trip_id")
    stop_times = files.table(STOP_TIMES, ("trip_id",))
    stop_times = stop_times.spelled_as("trip_id", trips.text("trip_id"))
    private = private_revenue_trips(trips, public)
    events, gaps = part_events(read_events(table, network, pd.concat([public, private]), trips, flaws))
    if not files.in_feed and not events.trip_id.isin(public).any():
        raise InputError(f"{table.name} names no trip_id of {feed.name}; give the duties of this timetable")
    services = _services(files, feed, events, flaws)
    uses = bus_uses(network, events, trips, stop_times, private)
    follows = pd.concat([uses[["trip_id", "trip"]], network.trips[["trip_id"]].reset_index(names="trip")])
    follows = follows.drop_duplicates("trip_id").set_index("trip_id").trip
    supplement = pd.DataFrame(
        {
            "trip": follows.reindex(stop_times.text("trip_id"), fill_value=STAYS).to_numpy(),
            "earliest": np.fmin(stop_times.seconds("arrival_time"), stop_times.seconds("departure_time")),
        },
        stop_times.rows.index,
    )
    ids = network.trips.trip_id
    named = ids.isin(events.trip_id) | ids.isin(stop_times.text("trip_id"))
    frozen = (~ids.isin(trips.text("trip_id")) | (named & (network.trips.window_line >= 0))).to_numpy()
    message = "trips that trips_supplement.txt deletes, and frequency trips that duties name, stay as they are"
    flaws.note("held_by_duties", message, ids[frozen & network.trips.movable].unique(), "trip ")
    doubled = stood_in_for(network, private, trips, stop_times)
    message = "trips that trips_supplement.txt lists again under another id stay as they are"
    flaws.note("doubled_by_duties", message, ids[doubled & ~frozen & network.trips.movable].unique(), "trip ")
    frozen = frozen | doubled
    worked = _worked(network, events, trips, services)
    message = "no duty names these trips on some of their dates, so their drivers' breaks are guessed"
    flaws.note("no_duty", message, ids[~worked & ~frozen & network.trips.movable & bool(len(events))].unique(), "trip ")
    gaps["walk_seconds"] = _walk_seconds(network, gaps, walking)
    return Duties(files, events, gaps, uses_in_turn(uses, services, network), supplement, worked, frozen)


def _services(files: DutyFiles, feed: Feed, events: pd.DataFrame, flaws: Flaws) -> dict[date, frozenset[str]]:
    weekly = files.supplemented(feed, "calendar", "service_id")
    dated = files.supplemented(feed, "calendar_dates", "service_id", "date")
    unknown = frozenset(events.service) - {*weekly.text("service_id"), *dated.text("service_id")}
    flaws.note("duty_service", "duties whose service_id is in no calendar are taken to run daily", sorted(unknown))
    services = services_by_date(weekly, dated)
    with_unknown = {each: each | unknown for each in set(services.values())}
    return {day: with_unknown[each] for day, each in services.items()}


def _worked(
    network: Network, events: pd.DataFrame, trips: Table, services: Mapping[date, frozenset[str]]
) -> np.ndarray:
    ids = trips.text("trip_id")
    named = events[["service", "trip_id"]].drop_duplicates()
    missed = ~ids.isin(named.trip_id).to_numpy()
    for running in set(services.values()):
        missed |= (trips.text("service_id").isin(running) & ~ids.isin(named.trip_id[named.service.isin(running)])).array
    return network.trips.trip_id.isin(ids[~missed]).to_numpy()


def _walk_seconds(network: Network, gaps: pd.DataFrame, walking: WalkingSettings) -> np.ndarray:
    positions = np.vstack([network.positions, [np.nan, np.nan]])
    ids = pd.Index(network.stops.stop_id)
    metres = np.linalg.norm(
        positions[ids.get_indexer(gaps.from_stop_id)] - positions[ids.get_indexer(gaps.to_stop_id)], axis=1
    )
    same = (gaps.from_stop_id == gaps.to_stop_id) & (gaps.to_stop_id != "")
    return np.where(same, 0, np.nan_to_num(metres * walking.seconds_a_metre, nan=np.inf, posinf=np.inf))
