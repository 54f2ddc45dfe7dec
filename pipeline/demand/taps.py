"""Fare taps: TIDES `fare_transactions`, or a plain table.

Card ids are personal data. They are hashed as they are read, and only sums over all cards leave this file.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.demand.chaining import Chainer
from pipeline.demand.counters import FOLDS, SHELVES
from pipeline.demand.travel import hour_of
from pipeline.errors import InputError
from pipeline.network.network import Network
from pipeline.observations.placing import ID_COLUMNS, PLACE_COLUMNS, Placer
from pipeline.plurals import counted
from pipeline.tables.cells import is_date, is_time
from pipeline.tables.columns import Kind
from pipeline.tables.header import bare
from pipeline.tables.limits import MOST_VISITS_A_TABLE
from pipeline.tables.reader import MISFIT, ROUTINE, UNUSED, Reader
from pipeline.tables.table import CARD

GETS_ON = r"(tap|touch|tag|check|swipe)?(on|in)|ent(er|ry|rance)|board(ing|ed)?|transfer(entrance)?"
NO_RIDE = (
    r".*(tap|touch|tag|check|swipe)(off|out).*|off|out|.*(exit|alight|topup|reload|addvalue|refund|declined|denied).*"
    r"|load|sale|add|new|capture|extend|combine|void|activate|adjust|other"
)
"""With TIDES's fare actions. A purchase is a ride if it is made on a bus."""
TAPS = Kind(
    "fare_taps",
    {
        "card": ("token_id", "card_id", "card", "card_(number|no)", CARD),
        **PLACE_COLUMNS,
        "action": ("fare_action", "(transaction|txn|tap|event)_type", "action"),
    },
    (("card",), ("time", "date"), ID_COLUMNS),
    {"date": is_date, "time": is_time, "action": lambda cell: bool(re.fullmatch(f"{GETS_ON}|{NO_RIDE}", bare(cell)))},
    MOST_VISITS_A_TABLE,
)
ROUNDED = r"\d([.,]\d{1,13})?[eE]\+(1[4-9]|[2-9]\d)|\d([.,]\d{1,6})?[eE]\+\d+|[1-9]\d{14}000+"
"""A spreadsheet shows a long number as 6.01234E+15, and keeps only 15 of its digits."""
MOST_ROUNDED = 0.1
RIDE, PURCHASE, OTHER = range(3)
REPEAT_SECONDS = 120
MOST_TAPS_A_DAY = 20
"""A card with more is a driver's, or stands for all who pay cash."""
RIDES_A_CARD = 2
"""One card tells as much as this many rides by different riders."""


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


def read_taps(reader: Reader, placer: Placer) -> Taps | None:
    """None if no tap is of use."""
    network = placer.network
    chainer = Chainer(network)
    sums = []
    cards = 0
    for shelf in filter(None, _shelves(reader, placer)):
        taps = _rides(pd.concat(shelf), network, reader)
        shelf.clear()
        if len(taps):
            sums.append(_summed(chainer.chain(taps)))
            cards += taps.card.nunique()
    if not sums:
        return None
    tables = [pd.concat(parts) for parts in zip(*sums, strict=True)]
    ons, changes, journeys, dates = (each.groupby(each.index.names).sum().reset_index(name="riders") for each in tables)
    if changes.empty and journeys.empty:
        reader.flaws.note(
            "unchained_taps", "no card's taps could be chained, so they say nothing of journeys", [reader.file]
        )
        return None
    totals, squares = (np.bincount(dates.day, dates.riders**power, len(network.days)) for power in (1.0, 2.0))
    rides, transfers = ons.riders.sum(), changes.riders.sum()
    reader.receipt.total = (
        f"{rides:,} rides on {counted(dates.date.nunique(), 'date')}, of which {transfers:,} are transfers"
    )
    return Taps(ons, changes, journeys, totals**2 / np.maximum(squares, 1), min(RIDES_A_CARD * cards / totals.sum(), 1))


def _shelves(reader: Reader, placer: Placer) -> list[list[pd.DataFrame]]:
    shelves: list[list[pd.DataFrame]] = [[] for _ in range(SHELVES)]
    for part in reader.parts():
        rows = placer.place(part, 1)
        if not rows.date.any() and rows.seconds.notna().any():
            raise InputError(f'{reader.file} has times but no dates; add a column "date", or write 2030-01-31 08:15:00')
        codes, cards = pd.factorize(part.text("card"))
        if (is_rounded := np.asarray(cards.str.fullmatch(ROUNDED))[codes]).mean() > MOST_ROUNDED:
            raise InputError(
                f"the card numbers of {reader.file} are rounded, as a spreadsheet does, so that strangers share one; "
                "export it again, and do not save it from a spreadsheet"
            )
        action = part.parsed("action", _action, "", RIDE)
        rows = reader.sift(
            rows.drop(columns="by_time").assign(
                card=pd.util.hash_array(cards.to_numpy(object), categorize=False)[codes]
            ),
            ((action == OTHER) | ((action == PURCHASE) & (rows.call < 0)), "the tap is no boarding", ROUTINE),
            (part.text("card") == "", "the tap has no card", ROUTINE),
            (is_rounded, "the card's number is rounded", UNUSED),
            (rows.seconds.isna() | (rows.date == 0), "the tap has no date or no time", MISFIT),
            (rows.day < 0, "no bus that is studied runs that day", UNUSED),
            ((rows.route < 0) & (rows.stop < 0), "the feed has no such trip, route or stop", MISFIT),
            (placer.untimely(rows), "no bus runs at that time, in the agency's time zone", MISFIT),
        )
        for shelf, own in rows.groupby(rows.card % SHELVES):
            shelves[shelf].append(own)
    return shelves


def _action(cell: str) -> int:
    return PURCHASE if bare(cell) == "purchase" else OTHER if re.fullmatch(NO_RIDE, bare(cell)) else RIDE


def _rides(taps: pd.DataFrame, network: Network, reader: Reader) -> pd.DataFrame:
    """In order of card and time, with one tap for each ride."""
    taps = taps.iloc[np.lexsort((taps.seconds, taps.date, taps.card))]
    card, date, route = taps.card.to_numpy(), taps.date.to_numpy(), taps.route.to_numpy()
    same_day = np.append(False, (card[1:] == card[:-1]) & (date[1:] == date[:-1]))[: len(taps)]
    bus = np.where(taps.call >= 0, network.calls.vehicle_journey[taps.call], -1)
    soon = (taps.seconds.diff() <= REPEAT_SECONDS).to_numpy() & (route == np.roll(route, 1))
    day = np.cumsum(~same_day)
    is_repeat = same_day & (soon | ((bus >= 0) & (bus == np.roll(bus, 1))))
    return reader.sift(
        taps,
        (np.bincount(day)[day] > MOST_TAPS_A_DAY, f"the card has over {MOST_TAPS_A_DAY} taps that day", UNUSED),
        (is_repeat, "the card has just tapped on the same bus", UNUSED),
    )


def _summed(rides: pd.DataFrame) -> tuple[pd.Series, ...]:
    rides = rides.assign(held=rides.card // SHELVES % FOLDS == 0, hour=hour_of(rides.seconds.to_numpy()))
    return (
        rides.groupby(["day", "held", "hour", "route", "stop"]).size(),
        rides[rides.transfers].groupby(["day", "held", "from_route", "route"]).size(),
        rides[rides.destination >= 0].groupby(["day", "held", "hour", "stop", "destination"]).size(),
        rides.groupby(["day", "date"]).size(),
    )
