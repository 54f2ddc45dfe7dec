"""An assignment's transfers in the paper's terms: riders who leave one bus for the first bus of another line."""

import numpy as np
import pandas as pd

from optimizer.objectives.synchronization import MOST_RIDERS
from optimizer.problem import CONNECTION, OPTION, Synchronizations, records
from pipeline.network.days import DAY_SECONDS, day_calls
from pipeline.network.network import DayType, Network


def feed_connections(network: Network, transfers: pd.DataFrame, margin_seconds: int) -> tuple[Synchronizations, float]:
    """The connections of every kind of day, and how many of their whole riders make one rider of an average day.

    `transfers` are an assignment's. Each connection is offered the departures within `margin_seconds` of its riders
    being ready, and the next one after those.
    """
    transfers = _exact_transfers(network, transfers)
    days = [day for day in network.days if day.share > 0]
    made_on = [_made_on(network, day, transfers) for day in days]
    shares = sum((day.share * made for day, made in zip(days, made_on, strict=True)), np.zeros(len(transfers)))
    # Rounding can double a small volume.
    scale = MOST_RIDERS / 2 / max(float(transfers.riders.sum()), 1.0)
    connections, options = [np.zeros(0, CONNECTION)], [np.zeros(0, OPTION)]
    for day, made in zip(days, made_on, strict=True):
        today = transfers[made].assign(riders=transfers.riders[made] * scale * day.share / shares[made])
        links = _day_connections(network, day, today, margin_seconds)
        for column in ("first_option", "last_option"):
            links.connections[column] += sum(map(len, options))
        connections.append(links.connections)
        options.append(links.options)
    return Synchronizations(np.concatenate(connections), np.concatenate(options)), scale


def _exact_transfers(network: Network, transfers: pd.DataFrame) -> pd.DataFrame:
    """feeder_call, departure_call, walk_seconds and riders, for the transfers made between trips with exact times."""
    rows = transfers
    calls = network.calls
    exact = network.exact_journeys()
    rows = rows[(rows.riders > 0) & np.all([exact[end] for end in network.transfer_ends(rows)], axis=0)]
    walk = (calls.departure[rows.departure_call] - calls.arrival[rows.feeder_call] - rows.slack_seconds) % DAY_SECONDS
    return rows[["feeder_call", "departure_call"]].assign(walk_seconds=walk, riders=rows.riders.astype(float))


def _made_on(network: Network, day: DayType, transfers: pd.DataFrame) -> np.ndarray:
    feeder, departure = network.transfer_ends(transfers)
    own = day.vehicle_journeys
    return np.isin(feeder, own) & np.isin(departure, np.append(own, day.nights[0].vehicle_journeys))


def _day_connections(network: Network, day: DayType, transfers: pd.DataFrame, margin_seconds: int) -> Synchronizations:
    calls = network.calls
    today = day_calls(network, day, day.nights[0])
    rows = transfers.groupby(
        [transfers.feeder_call, line_places(network, transfers.departure_call.to_numpy())], sort=False
    )
    totals = rows.agg(walk_seconds=("walk_seconds", "min"), riders=("riders", "sum")).round().query("riders > 0")
    feeder, onward = (totals.index.get_level_values(level).to_numpy(np.int64) for level in (0, 1))
    ready = calls.arrival[feeder] + totals.walk_seconds.to_numpy()
    exact = network.exact_journeys()[calls.vehicle_journey[today.calls]]
    leaving, arriving = exact & calls.boards[today.calls], exact & calls.alights[today.calls]
    departures, board = _timeline(network, today.calls[leaving], today.departure[leaving])
    arrivals, stream = _timeline(network, today.calls[arriving], today.arrival[arriving])
    place = line_places(network, feeder)
    following = np.searchsorted(arrivals, place_moments(place, calls.arrival[feeder]), "right")
    has_next = following < np.searchsorted(arrivals, place_moments(place + 1, -DAY_SECONDS))
    next_one = stream[np.where(has_next, following, 0)]
    connections = records(
        CONNECTION,
        feeder=network.of_calls("trip", feeder),
        ready_seconds=ready,
        next_feeder=np.where(has_next, next_one["variable"], -1),
        headway_seconds=(next_one["seconds"] - calls.arrival[feeder]) * has_next,
        first_option=np.searchsorted(departures, place_moments(onward, ready - margin_seconds)),
        last_option=np.minimum(
            np.searchsorted(departures, place_moments(onward, ready + margin_seconds), "right") + 1,
            np.searchsorted(departures, place_moments(onward + 1, -DAY_SECONDS)),
        ),
        riders=totals.riders,
    )
    return Synchronizations(connections, board)


def line_places(network: Network, calls: np.ndarray) -> np.ndarray:
    """One number for each line at each stop."""
    line = network.vehicle_journeys.line.to_numpy(np.int64)[network.calls.vehicle_journey[calls]]
    return line * len(network.stops) + network.calls.stop[calls]


def place_moments(places: np.ndarray, seconds: np.ndarray | int) -> np.ndarray:
    """Numbers that sort by place, and then by time. A time may lie up to a day before, or weeks after, midnight."""
    return (places << 22) + seconds


def _timeline(network: Network, calls: np.ndarray, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """These calls' sorted moments, and their trips and times in that order."""
    moments = place_moments(line_places(network, calls), seconds)
    order = np.argsort(moments, kind="stable")
    return moments[order], records(OPTION, variable=network.of_calls("trip", calls), seconds=seconds)[order]
