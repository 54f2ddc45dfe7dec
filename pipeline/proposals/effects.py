"""What each proposal does to the gaps between buses, and to layovers. The minutes are read off the printed times."""

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.assignment.assignment import Assignment, summed_by
from pipeline.network.network import Network
from pipeline.proposals.steps import STEPS, Steps
from pipeline.rules.limits import gap_seconds

GAPS_TRIED = 12
LONGEST_GAP_MINUTES = 60


def gap_effects(network: Network, assignment: Assignment, steps: Steps) -> pd.DataFrame:
    """For each proposal that evens out the buses that riders choose between, the long gap that it shortens most.

    Columns: proposal, gain (of the gaps tried, in rider-minutes), first_call and second_call (at one stop), and the
    minutes between them in each of the STEPS.
    """
    calls = network.calls
    gaps = summed_by(assignment.gaps[["earlier", "later", "riders_a_minute"]], ["earlier", "later"])
    journeys = network.vehicle_journeys[network.column("timetabled")].reset_index(names="journey").set_index("trip")
    gaps = gaps[(gaps.riders_a_minute > 0) & gaps.earlier.isin(journeys.index) & gaps.later.isin(journeys.index)]
    pair, proposal, apart = steps.between(gaps.earlier.to_numpy(), gaps.later.to_numpy())
    gaps = gaps.iloc[pair].assign(proposal=proposal, **dict(zip(STEPS, apart, strict=True)))
    gaps = gaps.sort_values("riders_a_minute", ascending=False, kind="stable")
    shortens = (gaps.step_after < gaps.step_before).to_numpy()
    gaps = gaps.groupby(["proposal", shortens]).head(GAPS_TRIED).reset_index(drop=True)
    ends = []
    for name, trips in (("first_call", gaps.earlier), ("second_call", gaps.later)):
        gap, call = spread(*(journeys[end].loc[trips].to_numpy() for end in ("first_call", "last_call")))
        ends.append(pd.DataFrame({"gap": gap, "stop": calls.stop[call], name: call})[calls.boards[call]])
    met = ends[0].merge(ends[1])
    met = met.assign(riders=assignment.boardings[met.first_call] + assignment.boardings[met.second_call])
    gaps = gaps.join(met.sort_values("riders", kind="stable").groupby("gap").last(), how="inner")
    today = calls.departure[gaps.second_call] // 60 - calls.departure[gaps.first_call] // 60
    gaps = gaps.assign(**{step: today + gaps[step] for step in STEPS})
    gaps = gaps[(gaps[list(STEPS)].min(axis=1) >= 0) & (gaps.before <= LONGEST_GAP_MINUTES)]
    own = gaps.riders_a_minute * (gaps.step_before**2 - gaps.step_after**2) / 2
    gaps = gaps.assign(own=own, gain=own.groupby(gaps.proposal).transform("sum"))
    gaps = gaps[(gaps.gain > 0) & (gaps.own > 0) & (gaps.after < gaps.before)]
    first, second = (running(network)[:, calls.vehicle_journey[gaps[end]]] for end in ("first_call", "second_call"))
    gaps = gaps[(first & second).any(axis=0)]
    gaps = gaps.sort_values("own", kind="stable").drop_duplicates("proposal", keep="last")
    return gaps[["proposal", "gain", "first_call", "second_call", *STEPS]]


def layover_effects(network: Network, steps: Steps) -> pd.DataFrame:
    """For each proposal, the shortest layover that it lengthens: proposal, the calls around it, and the STEPS."""
    pairs = network.consecutive_journeys("block")
    trip = network.column("trip")
    pair, proposal, apart = steps.between(trip[pairs.a], trip[pairs.b])
    minutes = np.round(gap_seconds(network, pairs)[pair] / 60) + apart
    rows = pd.DataFrame(minutes.T, columns=STEPS).assign(
        proposal=proposal,
        last_call=network.column("last_call")[pairs.a][pair],
        first_call=network.column("first_call")[pairs.b][pair],
    )
    rows = rows[(rows.step_after > rows.step_before) & (rows.after > rows.before) & (minutes.min(axis=0) >= 0)]
    return rows.sort_values("before", kind="stable").drop_duplicates("proposal")


def running(network: Network) -> np.ndarray:
    """By day type and vehicle journey."""
    runs = np.zeros((len(network.days), len(network.vehicle_journeys)), bool)
    for number, day in enumerate(network.days):
        runs[number, day.vehicle_journeys] = True
    return runs
