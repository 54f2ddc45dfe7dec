"""Fare taps: TIDES `fare_transactions`, or a plain table.

Card ids are personal data. They are hashed as they are read, and only sums over all cards leave this file.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.demand.chaining import Chainer
from pipeline.demand.counters import FOLDS
from pipeline.demand.placing import LeftOut, Placer
from pipeline.demand.record_files import PLACE_COLUMNS, Aliases, RecordFile, open_records
from pipeline.demand.travel import hour_of
from pipeline.errors import Flaws, InputError
from pipeline.network.network import Network

TAP_COLUMNS: Aliases = {
    **PLACE_COLUMNS,
    "card": ("token_id", "card_id", "card", "card_number", "card_no", "card_serial", "media_id", "serial_number"),
    "action": ("fare_action",),
}
NEEDS = {
    '"token_id" or "card_id"': {"card"},
    '"event_timestamp" or "time"': {"time"},
    '"trip_id", "route_id" or "stop_id"': {"trip_id", "trip_id_performed", "route_id", "stop_id"},
}
BOARDING_ACTIONS = ("", "enter", "transfer entrance", "unknown action type")
REPEAT_SECONDS = 120
MOST_TAPS_A_DAY = 20
"""A card with more is a driver's, or stands for all who pay cash."""
RIDES_A_CARD = 2
"""One card tells as much as this many rides by different riders."""
SHELVES = 16
"""Cards are chained a shelf at a time, to spare memory."""


@dataclass(frozen=True)
class Taps:
    """Each table has a day (its type), `held` (whether its cards are held out to check the model) and riders.

    boardings: hour, route and stop. transfers: from_route and route. journeys, where both ends are known: hour, stop
    and destination. A route or stop that is not known is -1. `dates` counts those of each day type, where one
    with only a few taps counts for little. A card repeats its journeys, so a tap has only the `weight` of so
    many riders picked at random.
    """

    boardings: pd.DataFrame
    transfers: pd.DataFrame
    journeys: pd.DataFrame
    dates: np.ndarray
    weight: float

    def part(self, held: bool) -> "Taps":
        ons, changes, journeys = (each[each.held == held] for each in (self.boardings, self.transfers, self.journeys))
        return replace(self, boardings=ons, transfers=changes, journeys=journeys)


def read_taps(path: Path, network: Network, code_page: str | None, flaws: Flaws) -> Taps | None:
    """None if no tap is of use."""
    try:
        return _read(path, network, code_page, flaws)
    except InputError as error:
        message = str(error)
    # Raised anew, because the fault behind it quotes the cell, and a log could show that.
    raise InputError(message)


def _read(path: Path, network: Network, code_page: str | None, flaws: Flaws) -> Taps | None:
    file = open_records(path, TAP_COLUMNS, code_page, private=True)
    for words, columns in NEEDS.items():
        if not columns & file.columns.keys():
            raise InputError(f"{path} has no column {words}; add one, or name it so")
    left_out = LeftOut(path)
    chainer = Chainer(network)
    sums = []
    cards = 0
    for shelf in filter(None, _shelves(file, Placer(network), left_out)):
        taps = _rides(pd.concat(shelf), network, left_out)
        shelf.clear()
        if len(taps):
            sums.append(_summed(chainer.chain(taps)))
            cards += taps.card.nunique()
    left_out.report(flaws)
    if not sums:
        return None
    tables = [pd.concat(parts) for parts in zip(*sums, strict=True)]
    ons, changes, journeys, dates = (each.groupby(each.index.names).sum().reset_index(name="riders") for each in tables)
    if changes.empty and journeys.empty:
        flaws.note("unchained_taps", "no card's taps could be chained, so they say nothing of journeys", [path])
        return None
    totals, squares = (np.bincount(dates.day, dates.riders**power, len(network.days)) for power in (1.0, 2.0))
    return Taps(ons, changes, journeys, totals**2 / np.maximum(squares, 1), min(RIDES_A_CARD * cards / totals.sum(), 1))


def _shelves(file: RecordFile, placer: Placer, left_out: LeftOut) -> list[list[pd.DataFrame]]:
    shelves: list[list[pd.DataFrame]] = [[] for _ in range(SHELVES)]
    for part in file.parts():
        if not (part.has("date") or part.shows_dates("time")):
            raise InputError(f'{file.path} has times but no dates; add a column "date", or write 2030-01-31 08:15:00')
        cards = part.ids("card")
        rows = placer.place(part)
        hashes = np.append(pd.util.hash_array(cards.categories.to_numpy(object), categorize=False), np.uint64(0))
        action = part.words("action")
        buys_aboard = (action == "purchase").to_numpy() & (rows.call >= 0)
        reasons = {
            "the fare_action is no boarding": ~action.isin(BOARDING_ACTIONS).to_numpy() & ~buys_aboard,
            "the tap has no card": cards.isna(),
            "the tap has no date or no time": rows.seconds.isna() | (rows.date == 0),
            "no bus that is studied runs on the date": rows.day < 0,
            "the feed has no such trip, route or stop": (rows.route < 0) & (rows.stop < 0),
        }
        rows = left_out.sift(rows.assign(card=hashes[cards.codes]), reasons)
        for shelf, own in rows.groupby(rows.card % SHELVES):
            shelves[shelf].append(own)
    return shelves


def _rides(taps: pd.DataFrame, network: Network, left_out: LeftOut) -> pd.DataFrame:
    """In order of card and time, with one tap for each ride."""
    taps = taps.iloc[np.lexsort((taps.seconds, taps.date, taps.card))]
    card, date, route = taps.card.to_numpy(), taps.date.to_numpy(), taps.route.to_numpy()
    same_day = np.append(False, (card[1:] == card[:-1]) & (date[1:] == date[:-1]))[: len(taps)]
    bus = np.where(taps.call >= 0, network.calls.vehicle_journey[taps.call], -1)
    soon = (taps.seconds.diff() <= REPEAT_SECONDS).to_numpy() & (route == np.roll(route, 1))
    day = np.cumsum(~same_day)
    reasons = {
        f"the card has over {MOST_TAPS_A_DAY} taps that day": np.bincount(day)[day] > MOST_TAPS_A_DAY,
        "the card has just tapped on the same bus": same_day & (soon | ((bus >= 0) & (bus == np.roll(bus, 1)))),
    }
    return left_out.sift(taps, reasons)


def _summed(rides: pd.DataFrame) -> tuple[pd.Series, ...]:
    rides = rides.assign(held=rides.card // SHELVES % FOLDS == 0, hour=hour_of(rides.seconds.to_numpy()))
    return (
        rides.groupby(["day", "held", "hour", "route", "stop"]).size(),
        rides[rides.transfers].groupby(["day", "held", "from_route", "route"]).size(),
        rides[rides.destination >= 0].groupby(["day", "held", "hour", "stop", "destination"]).size(),
        rides.groupby(["day", "date"]).size(),
    )
