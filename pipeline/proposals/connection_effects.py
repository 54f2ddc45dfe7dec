"""The connections that each proposal mends and spoils, from the journeys that riders make today and with the plan."""

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.assignment.tally import SAFE_MINUTES
from pipeline.evaluation.evaluation import Evaluation
from pipeline.evaluation.paired_transfers import CALLS, paired_transfers, up_to
from pipeline.network.network import Network
from pipeline.proposals.effects import running
from pipeline.proposals.printed_waits import printed_waits
from pipeline.proposals.steps import STEPS, Steps

FEWEST_SAMPLED = 3
"""What fewer riders of the sample do may be the luck of their day."""
NO_BUS_MINUTES = 1000


def connection_effects(evaluation: Evaluation, steps: Steps) -> pd.DataFrame:
    """For each proposal, the connection whose riders gain most by it and the one that loses most, by its main case.

    Columns: proposal, gain (the connection's, in rider-minutes), day, CALLS (of the case's first arrival), arrivals
    (how many of that day fare alike), the wait in each of the STEPS, walk_before, walk_after, and kind:
    "kept" if the riders change at the same stops in both timetables, "moved" if at others, and "made" or "broken" if
    they change in one alone. Its CALLS then stand for both.
    """
    model = evaluation.before.timetable.model
    cases = _with_waits(model, _by_proposal(model.network, paired_transfers(evaluation), steps), steps)
    calls = model.network.calls
    stop = calls.stop[cases.feeder_after]
    place = np.where(model.zones.of_stop[stop] >= 0, model.zones.of_stop[stop], -1 - stop)
    lines = [model.network.of_calls("line", cases[end]) for end in ("feeder_after", "departure_after")]
    connections = cases.groupby([cases.proposal, *lines, place], sort=False)
    cases = cases.assign(
        own=cases.gain,
        gain=connections.gain.transform("sum"),
        connection=connections.ngroup(),
        sampled=cases.sampled.where(~cases.counted, FEWEST_SAMPLED),
        **{f"stop_{end}": calls.stop[cases[end]] for end in CALLS},
    )
    cases = cases[cases.can_be_told & np.where(cases.gain > 0, cases.looks_better, cases.looks_worse)]
    cases = cases.iloc[np.argsort(calls.arrival[cases.feeder_after], kind="stable")]
    shared = ["proposal", "connection", "gain", "day", "kind", *STEPS, "walk_before", "walk_after"]
    alike = cases.groupby([*shared, *(f"stop_{end}" for end in CALLS)], as_index=False).agg(
        own=("own", "sum"),
        sampled=("sampled", "sum"),
        arrivals=("feeder_after", "nunique"),
        **{end: (end, "first") for end in CALLS},
    )
    alike = alike[(alike.own * alike.gain > 0) & (alike.sampled >= FEWEST_SAMPLED)]
    alike = alike.iloc[np.lexsort((-alike.own.abs(), -alike.gain.abs()))]
    return alike.groupby([alike.proposal, alike.gain > 0]).head(1)[[*shared, *CALLS, "arrivals"]]


def _by_proposal(network: Network, rows: pd.DataFrame, steps: Steps) -> pd.DataFrame:
    """A row for each proposal that moves the feeder against an onward bus, with the `kind`.

    `elsewhere` marks a change in one timetable alone, between two buses that other riders join in the other.
    """
    made = (rows.feeder_before < 0).to_numpy()
    broken = (rows.feeder_after < 0).to_numpy()
    calls = rows[CALLS].to_numpy().T
    calls = np.where(calls < 0, np.roll(calls, 2, axis=0), calls)
    buses = network.calls.vehicle_journey[calls].astype(np.int64)
    before, after = buses[::2] * len(network.vehicle_journeys) + buses[1::2]
    stops = network.calls.stop[calls]
    moved = (calls[0] != calls[2]) | (stops[1] != stops[3])
    rows = rows.assign(
        **dict(zip(CALLS, calls, strict=True)),
        kind=np.select([made, broken, moved], ["made", "broken", "moved"], "kept"),
        elsewhere=(made & np.isin(after, before[~made])) | (broken & np.isin(before, after[~broken])),
    )
    exact = np.flatnonzero(network.exact_journeys()[buses].all(axis=0))
    trips = network.column("trip")[buses[:, exact]]
    found = [np.array(steps.between(trips[0], onward)[:2]) for onward in trips[1::2]]
    pairs = pd.DataFrame(np.concatenate(found, axis=1).T, columns=["row", "proposal"]).drop_duplicates()
    return rows.iloc[exact[pairs.row]].assign(proposal=pairs.proposal.to_numpy()).reset_index(drop=True)


def _with_waits(model: RiderModel, cases: pd.DataFrame, steps: Steps) -> pd.DataFrame:
    """With the printed waits, and the proposal's own part of the `gain`.

    A case `can_be_told` if riders plan on the first bus of the line, so that the timetable bears their wait out.
    """
    network = model.network
    old, new = (
        printed_waits(
            network,
            model.zones.walks,
            steps,
            cases.rename(columns={f"feeder_{when}": "feeder_call", f"departure_{when}": "departure_call"}),
        )
        for when in ("before", "after")
    )
    waits = np.concatenate([old.minutes[:2], new.minutes[2:]])
    before, step_before, step_after, after = np.minimum(waits, NO_BUS_MINUTES)
    whole = after - before
    share = np.clip((step_after - step_before) / np.where(whole, whole, np.inf), 0, 1)
    bus = np.append(network.calls.vehicle_journey, -1)
    same_bus = bus[old.call[0]] == bus[new.call[-1]]
    planned_before = old.call[0] == cases.departure_before
    planned_after = new.call[-1] == cases.departure_after
    alone = np.all([each.minutes[::2] == each.minutes[1::2] for each in (old, new)], axis=(0, 1))
    # More than half of the change is this proposal's where it decides which bus is caught.
    decides = ~same_bus & (share > 0.5) & ~cases.other_bus & ~cases.elsewhere
    can_be_told = np.select(
        [cases.kind == kind for kind in ("kept", "moved", "made")],
        [planned_before & planned_after, planned_before & planned_after & alone & ~same_bus, planned_after & decides],
        planned_before & decides,
    )
    # Riders also meet buses of the nights before and after, whose times belong to another day.
    own_day = running(network)[cases.day, bus[cases.feeder_after]]
    # Where the same bus is close to being missed, more time is a gain and less time a loss.
    tight = same_bus & (np.minimum(before, after) < SAFE_MINUTES)
    one_wait = cases.kind.isin(["made", "broken"])
    return cases.assign(
        **dict(zip(STEPS, waits, strict=True)),
        walk_before=old.walk_minutes,
        walk_after=new.walk_minutes,
        gain=share * np.where(one_wait, up_to(cases.gain, -whole * cases.riders), cases.gain),
        can_be_told=can_be_told & (share > 0) & own_day,
        looks_better=((whole < 0) | tight) & (cases.kind != "broken"),
        looks_worse=((whole > 0) | tight) & (cases.kind != "made"),
    )
