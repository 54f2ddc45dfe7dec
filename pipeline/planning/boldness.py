"""How far a round trusts its assignment.

An assignment holds riders to their paths. So it overprices any change to what they use now, and a search that believes
it stays near today's timetable. A bold round discounts that. The last counts working connections in full.
"""

from dataclasses import replace

import numpy as np

from pipeline.assignment.assignment import TRANSFER_MINUTES, Assignment
from pipeline.network.network import Network
from pipeline.network.plan import Plan

WORKING = (1.0, 0.55)
"""The share that counts of what a working connection is worth and risks: in the last round, and in the boldest."""
OUT_OF_REACH = (0.85, 1.1)
"""Likewise for the others. They compete for the same riders, but also draw some who go another way now."""
GAPS = (0.75, 0.5)
"""Likewise for uneven gaps at the first stop."""


def emboldened(assignment: Assignment, network: Network, plan: Plan, boldness: float) -> Assignment:
    """The assignment as a round sees it that starts from this plan."""
    working, out_of_reach, of_gaps = (np.interp(boldness, (0, 1), each) for each in (WORKING, OUT_OF_REACH, GAPS))
    rows = assignment.transfers
    feeder, departure = (plan.shifts[network.column("trip")[end]] for end in network.transfer_ends(rows))
    shares = np.where(rows.slack_seconds + 60 * (departure - feeder) < 0, out_of_reach, working).astype(np.float32)
    gaps = assignment.gaps
    return replace(
        assignment,
        transfers=rows.assign(**{name: rows[name] * shares for name in TRANSFER_MINUTES}),
        gaps=gaps.assign(riders_a_minute=gaps.riders_a_minute * of_gaps, moment=gaps.moment * of_gaps),
    )
