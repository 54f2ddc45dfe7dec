"""The transfers of an evaluation's riders, each beside what the same rider does in the other timetable."""

import numpy as np
import pandas as pd

from pipeline.evaluation.evaluation import Evaluation, Experience
from pipeline.evaluation.riders import Outcome
from pipeline.routing.graph import NEVER

CALLS = ["feeder_before", "departure_before", "feeder_after", "departure_after"]


def paired_transfers(evaluation: Evaluation) -> pd.DataFrame:
    """A row for the riders who get off one bus for one other line, and fare alike. Both timetables share a network.

    Columns: day; CALLS, which are -1 in a timetable where these riders do not change from that bus to that line;
    other_bus, if they then change between the same two lines from another bus; counted, if the agency counted them;
    sampled, how many of the sample they are; and for an average day, riders and the minutes that they gain.

    A gain is that of the whole journey, but no more than that of the wait at this transfer, where there are two waits.
    """
    sides = zip((evaluation.before, evaluation.after), evaluation.outcomes, strict=True)
    saved = _minutes_saved(evaluation)
    before, after = (_planned(evaluation, experience, outcome, saved) for experience, outcome in sides)
    rows = before.merge(after, "outer", ["day", "party", "lines", "bus"], suffixes=("_before", "_after"))
    other_bus = rows.duplicated(["party", "lines"], keep=False)
    riders = rows.riders_before.fillna(rows.riders_after) / np.where(other_bus, 2, 1)
    shorter = rows.wait_before - rows.wait_after
    whole = rows.saved_before.fillna(rows.saved_after).fillna(shorter)
    gain = whole.where(shorter.isna(), up_to(whole, shorter))
    keys = rows[CALLS].fillna(-1).astype(np.int64).assign(day=rows.day, other_bus=other_bus, counted=rows.party < 0)
    return keys.assign(sampled=1, riders=riders, gain=riders * gain).groupby(list(keys), as_index=False).sum()


def up_to(gain: pd.Series, most: pd.Series) -> np.ndarray:
    """The part of a gain or a loss that lies between zero and `most`."""
    return np.clip(gain.to_numpy(), np.minimum(most.to_numpy(), 0), np.maximum(most.to_numpy(), 0))


def _minutes_saved(evaluation: Evaluation) -> np.ndarray:
    """By batch and rider. A journey that can be made in one timetable alone counts as much as being stranded."""
    old, new = (outcome.journeys[0]["seconds"].astype(np.int64) for outcome in evaluation.outcomes)
    stranded = evaluation.before.timetable.model.router.costs.stranded
    return np.where((old < NEVER) & (new < NEVER), old - new, stranded * np.sign(old - new)) / 60


def _planned(evaluation: Evaluation, experience: Experience, outcome: Outcome, saved: np.ndarray) -> pd.DataFrame:
    """A party is one routed rider, or, below zero, those whom the agency counted getting off at one call."""
    model = experience.timetable.model
    network = model.network
    rows = outcome.transfers
    batch = rows.batch.to_numpy(np.int64)
    rows = rows.assign(
        day=np.array([each.day for each in evaluation.sample.batches])[batch],
        party=batch * saved.shape[1] + rows.rider,
        riders=evaluation.sample.weights[batch],
        saved=saved[batch, rows.rider],
    )
    if model.counted:
        counted = experience.transfers[experience.transfers.counted]
        party = -1 - (counted.feeder_call.astype(np.int64) * len(network.days) + counted.day)
        routed = rows.assign(riders=rows.riders * model.counted.estimated_share(model.router, rows))
        rows = pd.concat([routed[routed.riders > 0], counted.assign(party=party)], ignore_index=True)
    bus, onward = network.transfer_ends(rows)
    line = network.column("line").astype(np.int64)
    rows = rows.assign(bus=bus, lines=line[bus] * len(line) + line[onward])[line[bus] != line[onward]]
    rows = rows.rename(columns={"feeder_call": "feeder", "departure_call": "departure", "wait_minutes": "wait"})
    rows = rows[["day", "party", "lines", "bus", "feeder", "departure", "riders", "saved", "wait"]]
    return rows.drop_duplicates(["party", "lines"])
