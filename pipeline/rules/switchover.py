"""The night on which one timetable follows another: the evening's trips have old shifts, and the morning's new ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.errors import InputError
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.rules.constraints import Rulebook, as_constraints
from pipeline.rules.repair import repair


def rules_after(network: Network, rulebook: Rulebook, earlier: Sequence[Plan]) -> Rulebook:
    """The rules for a timetable whose first days meet days that have these `earlier` plans.

    They hold whichever night that is, since a version that waits for approval gets a later date.
    """
    night = rulebook.overnight
    ahead = (night.offset > 0).to_numpy()
    old, new = np.where(ahead, night["first"], night["second"]), np.where(ahead, night["second"], night["first"])
    least, most = np.where(ahead, night.least, -night.most), np.where(ahead, night.most, -night.least)
    lower, upper = rulebook.lower.astype(float), rulebook.upper.astype(float)
    for plan in earlier:
        np.maximum.at(lower, new, plan.shifts[old] + np.ceil(least / 60))
        np.minimum.at(upper, new, plan.shifts[old] + np.floor(most / 60))
    narrowed = replace(rulebook, lower=lower.astype(np.int64), upper=upper.astype(np.int64))
    if not (displaced := (rulebook.start < lower) | (rulebook.start > upper)).any():
        return narrowed
    constraints = as_constraints(network, narrowed)
    starts = (repair(constraints, rulebook.start), *(plan.shifts for plan in reversed(earlier)))
    start = next((each for each in starts if each is not None and constraints.allow(each)), None)
    if start is None:
        raise InputError(
            f"trip {network.trips.trip_id[displaced].iloc[0]} cannot both meet the required connections and follow the "
            "old times on the night when the new ones begin; loosen the connection"
        )
    return replace(narrowed, start=start)
