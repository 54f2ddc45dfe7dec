"""Rules that keep drivers' duties workable: reliefs, breaks, spread and paid time, and the buses' empty runs."""

import numpy as np
import pandas as pd

from pipeline.duties.duties import Duties
from pipeline.duties.events import STAYS, WORK
from pipeline.network.network import Network
from pipeline.rules.limits import NO_LIMITS, ends_of_first, joined
from pipeline.rules.vehicles import layover_limits
from pipeline.settings import RuleSettings


def duty_limits(network: Network, duties: Duties, rules: RuleSettings) -> pd.DataFrame:
    """As `limits` gives them, except that one of a row's trips may be `STAYS`. `duty_bounds` takes those rows."""
    found = [*_gap_limits(duties, rules), *_bus_limits(network, duties, rules), *_length_limits(duties, rules)]
    every = joined(found)
    return every[(every["first"] != every["second"]) | (every.offset != 0)].drop_duplicates()


def duty_bounds(
    bounds: tuple[np.ndarray, np.ndarray], duties: Duties, limits: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest shifts that leave room for events which stay, and put no event before 00:00:00."""
    lower, upper = (np.append(bound, 0).astype(float) for bound in bounds)
    first, second, low, high = (limits[name].to_numpy() for name in ("first", "second", "least", "most"))
    for trips, least, most in (
        (np.where(first == STAYS, second, STAYS), low, high),
        (np.where(second == STAYS, first, STAYS), -high, -low),
        *((duties.events[end], -duties.events.earliest, np.inf) for end in ("first", "second")),
        (duties.supplement.trip, -duties.supplement.earliest, np.inf),
        (np.flatnonzero(duties.frozen), 0, 0),
    ):
        np.fmax.at(lower, np.asarray(trips), np.ceil(np.asarray(least) / 60))
        np.fmin.at(upper, np.asarray(trips), np.floor(np.asarray(most) / 60))
    return lower[:-1].astype(np.int64), upper[:-1].astype(np.int64)


def duty_ends(network: Network, duties: Duties, rules: RuleSettings, limits: pd.DataFrame) -> pd.DataFrame:
    """How late trips may end, from their `duty_limits`. A bus that changes drivers keeps its layover."""
    turns = network.consecutive_journeys("block")
    changing = layover_limits(network, rules, turns[turns.a.isin(duties.events.journey)], "layover")
    pairs, gaps = (
        (each["first"].to_numpy(np.int64) << 32) + each["second"].to_numpy() for each in (changing, duties.gaps)
    )
    changing = changing[~np.isin(pairs, gaps)]
    onward = joined([limits[limits.rule.isin(["relief", "break", "empty run"])], changing])
    # A duty of one trip has no limit on its shift, but it grows longer by a wait.
    lengths = joined(_length_limits(duties, rules))
    longer = pd.DataFrame({"trip": lengths["second"], "other": lengths["first"], "seconds": lengths.most})
    return pd.concat([ends_of_first(onward), longer], ignore_index=True)


def _between(rule: object, pairs: pd.DataFrame, least: object = -np.inf, most: object = np.inf) -> pd.DataFrame:
    if pairs.empty:
        return NO_LIMITS
    given = pairs["first"], pairs["second"], least, most, pairs.get("offset", 0)
    kinds = NO_LIMITS.dtypes.iloc[1:].items()
    columns = {name: np.asarray(cells, kind) for (name, kind), cells in zip(kinds, given, strict=True)}
    return pd.DataFrame({"rule": rule, **columns}, pairs.index)


def _gap_limits(duties: Duties, rules: RuleSettings) -> list[pd.DataFrame]:
    """A driver who changes bus or has other things to do keeps a margin and the walk, or as much as they have today."""
    gaps = duties.gaps
    waits = duties.events[duties.events.stretches]
    needed = np.where(gaps.kind == "layover", 0, 60 * rules.relief_minutes + gaps.walk_seconds)
    spare = np.where(gaps.is_break, 0, np.maximum(gaps.free - needed, 0))
    return [_between(gaps.kind, gaps, -spare), _between("layover", waits, waits.start - waits.end)]


def _bus_limits(network: Network, duties: Duties, rules: RuleSettings) -> list[pd.DataFrame]:
    """A bus is in before its next use. What overlaps today moves together, as do the drivers of one empty run."""
    turns, events = duties.bus_turns, duties.events
    on_trips = (turns.a >= 0) & (turns.b >= 0)
    private = turns[turns.in_service & ~on_trips]
    empty_runs = events[(events.kind == WORK) & (events.trip_id != "")]
    shared = empty_runs.assign(first=empty_runs.groupby("trip_id")["first"].transform("first"))
    return [
        layover_limits(network, rules, turns[on_trips], "layover"),
        _between("empty run", turns, -np.maximum(turns.free, 0), np.where((turns.free < 0) & ~on_trips, 0, np.inf)),
        _between("layover", private, -np.maximum(private.free - 60 * rules.layover_minutes, 0)),
        _between("empty run", shared, 0, 0),
    ]


def _length_limits(duties: Duties, rules: RuleSettings) -> list[pd.DataFrame]:
    """Paid time is a sum over pieces of work, so the whole minutes that it may gain are dealt out among them."""
    spans, pieces = duties.spans, duties.pieces()
    spread = _room(spans.spread, rules.spread_growth_minutes, rules.max_spread_minutes)
    _, first, span, counts = np.unique(pieces.duty, return_index=True, return_inverse=True, return_counts=True)
    paid = _room(spans.paid, rules.paid_growth_minutes, rules.max_paid_minutes)[span] // 60
    count, place = counts[span], np.arange(len(pieces)) - first[span]
    share = paid // count + (place < paid % count)
    return [_between("spread", spans, most=spread), _between("paid time", pieces, most=60 * share)]


def _room(seconds: pd.Series, growth_minutes: float, most_minutes: float | None) -> np.ndarray:
    return (60 * (np.inf if most_minutes is None else most_minutes) - seconds.to_numpy()).clip(0, 60 * growth_minutes)
