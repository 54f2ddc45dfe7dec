"""A broken limit between two trips, in a scheduler's words."""

from typing import Any

import pandas as pd

from pipeline.network.days import DAY_SECONDS
from pipeline.network.words import TripWords, span

FROM_THE_END = ("layover", "fleet", "in-seat transfer", "relief", "break", "empty run")
"""Rules that measure from the end of their first trip, which matters where a running time was changed."""


def broken_limit_words(words: TripWords, row: Any) -> str:
    """`row` is one of `limits`, with three more in seconds: `since` (the first trip's move), `change` and `excess`."""
    is_transfer = pd.notna(getattr(row, "feeder_call", None))
    if is_transfer:
        first = words.arrival(int(row.feeder_call))
        second = words.departure(int(row.departure_call))
    else:
        first = (words.end if row.rule in FROM_THE_END else words.start)(row.first)
        second = words.start(row.second)
    days, other_days = words.days(row.first, row.second), words.days(row.second, row.first)
    second += f" on {other_days}" * (other_days != days)
    moves = f"on {days}, {first} {_moves(row.since)} and {second} {_moves(row.since + row.change)}"
    if is_transfer:
        return f"{moves}: that leaves riders {span(row.excess)} too little to change"
    if row.least == row.most == 0:
        return f"{moves}, but they must move together"
    if (gap := _todays_gap(words, row)) is None:
        return f"{moves}: the gap between them changes by {span(row.excess)} too much"
    bound = f"at least {span(gap + row.least)}" if row.change < row.least else f"at most {span(gap + row.most)}"
    if gap + row.change < 0:
        return f"{moves}: the second comes {span(-gap - row.change)} before the first, and must be {bound} after it"
    return f"{moves}: that leaves {span(gap + row.change)} between them, and it must be {bound}"


def _moves(seconds: float) -> str:
    return f"is {span(abs(seconds))} {'later' if seconds > 0 else 'earlier'}" if seconds else "stays"


def _todays_gap(words: TripWords, row: Any) -> int | None:
    """For a headway or a layover, unless it runs from one service day into the next or has no fixed times."""
    network = words.network
    first, second = words.first_journey[[row.first, row.second]]
    if row.rule not in (*FROM_THE_END, "headway") or not network.column("timetabled")[[first, second]].all():
        return None
    gap = network.column("start")[second] - network.column("end" if row.rule in FROM_THE_END else "start")[first]
    return int(gap) if 0 <= gap < DAY_SECONDS / 2 else None
