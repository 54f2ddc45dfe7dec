"""A fix in plain words: today's waits, and each way to mend them."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.fixing.retimings import ASKED, Move
from pipeline.fixing.ways import Way
from pipeline.network.holds import HoldRule
from pipeline.network.network import Network
from pipeline.network.words import TripWords, clock, span
from pipeline.plurals import counted, plural
from pipeline.proposals.hold_proposals import break_note
from pipeline.rules.repair import CLOCK

WAYS = "fix.txt"
LEFT_OUT = "A trip that calls there twice gets the wait once. One outside the other route's hours does not get it."
TIES = {
    "headway": "to keep its headway with",
    "layover": "to keep the layover between it and",
    "fleet": "to need no more buses, as it shares one with",
    "break": "to keep a driver's break between it and",
    "last connection": "to keep a last connection with",
    "timed transfer": "to keep a timed transfer with",
    "pulse": "to keep its pulse with",
    "meet": "to keep its meet with",
    "twin": "to stay the twin of",
    "same days": "to keep the same timetable as",
    ASKED: "to keep the connection with",
}
"""Why a rule drags a trip along with another."""


def today_lines(network: Network, waits: pd.DataFrame) -> list[str]:
    unmoved = np.zeros(len(network.trips), np.int32)
    return ["Today:", *_indented(_wait_lines(TripWords(network), waits, unmoved))] if len(waits) else []


def way_lines(network: Network, way: Way, number: int, most_trips: int | None = None) -> list[str]:
    words = TripWords(network)
    plan = way.plan
    holds = [
        _hold_line(rule, plan.holds.pairs[plan.holds.pairs["rule"] == at]) for at, rule in enumerate(plan.holds.rules)
    ]
    aboard = [
        f"Riders on route {rule.route} from {rule.stop} on are up to {rule.wait_minutes} min later when it waits."
        for rule in plan.holds.rules
    ]
    losers = [*aboard, *way.losers] or [
        "No transfer of the sampled riders gets worse, and no gap in a route's service grows."
    ]
    lines = [*holds, "Waits:", *_indented(_wait_lines(words, way.waits, plan.shifts))]
    lines += _indented([LEFT_OUT] * (not way.waits.is_met.all()))
    if moves := _move_lines(words, way):
        listed = moves[:most_trips]
        listed += [f"And {len(moves) - len(listed)} more, in {WAYS}."] * (len(moves) > len(listed))
        lines += ["Trips, by today's times:", *_indented(listed)]
    lines += ["Who loses, by today's times:", *_indented(losers)]
    lines += [f"Warning: {flaw}" for flaw in way.flaws]
    return [f"Way {number}: {_title(words, way)}", *_indented(lines)]


def _title(words: TripWords, way: Way) -> str:
    trips, minutes = way.retiming.size
    if not trips:
        return "a hold, with no new times"
    routes = dict.fromkeys(
        words.routes[words.network.trips.route.to_numpy()[[each.trip for each in way.retiming.moves]]]
    )
    moved = f"move {counted(trips, 'trip')} of {plural(len(routes), 'route')} {', '.join(routes)}"
    return f"{'a hold, and ' * bool(way.plan.holds)}{moved}, by {minutes} min in all"


def _wait_lines(words: TripWords, waits: pd.DataFrame, shifts: np.ndarray) -> list[str]:
    """Day types whose lines are the same share them."""
    days: dict[tuple[str, ...], list[str]] = {}
    for day, rows in waits.groupby("day", sort=False):
        days.setdefault(tuple(_wait_line(words, row, shifts) for row in rows.itertuples()), []).append(str(day))
    return [f"{', '.join(names)}: {line}" for lines, names in days.items() for line in lines]


def _wait_line(words: TripWords, row: Any, shifts: np.ndarray) -> str:
    network = words.network

    def time(times: np.ndarray, call: int) -> str:
        return clock(times[call] + 60 * shifts[network.column("trip")[network.calls.vehicle_journey[call]]])

    feeder, call = row.feeder_call, row.departure_call
    arrives = f"{words.route(feeder)} arrives at {words.stop(feeder)} at {time(network.calls.arrival, feeder)}"
    stop = f" {words.stop(call)}" * (feeder < 0 or words.stop(call) != words.stop(feeder))
    leaves = f"{words.route(call)} leaves{stop} at {time(network.calls.departure, call)}"
    missed = _miss_words(row.missed_seconds)
    if call < 0:
        return f"{arrives}, and no bus follows{missed}"
    if feeder < 0:
        return f"{leaves}, and no bus feeds it{missed}"
    if row.is_tight:
        return f"{arrives}, and {leaves} or waits for it"
    return f"{arrives}, and {leaves}: a wait of {span(row.wait_seconds)}{missed}"


def _miss_words(seconds: float) -> str:
    if np.isnan(seconds):
        return ""
    if seconds > 0:
        return f"; the nearest is missed by {span(seconds)}"
    return f"; the nearest is missed, as {span(-seconds)} is too little to change"


def _move_lines(words: TripWords, way: Way) -> list[str]:
    """Twins that move for the same reason share a line."""
    days: dict[str, dict[str, None]] = {}
    for move in way.retiming.moves:
        days.setdefault(_move_words(words, way, move), {})[words.days(move.trip)] = None
    return [f"{', '.join(names)}, {line}" for line, names in days.items()]


def _move_words(words: TripWords, way: Way, move: Move) -> str:
    shift = int(way.plan.shifts[move.trip])
    days = words.days(move.trip)
    if move.by == CLOCK:
        why = "for the connection" if move.rule == ASKED else f'for the rule "{move.rule}"'
    else:
        tie = TIES.get(move.rule, f'as the rule "{move.rule}" ties it to')
        why = f"{tie} {words.start(move.by)}" + f" on {words.days(move.by)}" * (words.days(move.by) != days)
    return f"{words.start(move.trip)}: {abs(shift)} min {'later' if shift > 0 else 'earlier'}, {why}"


def _hold_line(rule: HoldRule, pairs: np.ndarray) -> str:
    count = len(np.unique(pairs["departure_call"]))
    when = f"{' and '.join(rule.days)} {rule.from_hour:02}:00 to {rule.until_hour:02}:00"
    waits = f"route {rule.route} waits up to {rule.wait_minutes} min for route {rule.feeder}"
    return f"At {rule.stop}, {when}: {waits} ({counted(count, 'trip')}).{break_note(rule, pairs)}"


def _indented(lines: list[str]) -> list[str]:
    return [f"  {line}" for line in lines]
