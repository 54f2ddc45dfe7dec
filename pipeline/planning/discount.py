"""The cost discount: how far a round trusts its assignment.

An assignment holds riders to their paths. So it overprices any change to what they use now, and a search that believes
it stays near today's timetable. Early rounds discount that. The last counts working connections in full.
"""

from dataclasses import replace

import numpy as np

from pipeline.assignment.assignment import TRANSFER_MINUTES, Assignment, times
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.planning.parameters import SEARCH


def discounted(assignment: Assignment, network: Network, plan: Plan, discount: float) -> Assignment:
    """The assignment as a round sees it that starts from this plan. The full `discount` is 1."""
    ends = SEARCH.working_share, SEARCH.out_of_reach_share, SEARCH.gap_share
    working, out_of_reach, of_gaps = (np.interp(discount, (0, 1), each) for each in ends)
    rows = assignment.transfers
    feeder, departure = (plan.shifts[network.column("trip")[end]] for end in network.transfer_ends(rows))
    works = rows.slack_seconds.to_numpy() + 60 * (departure - feeder) >= 0
    transfers = times(rows, TRANSFER_MINUTES, np.where(works, working, out_of_reach).astype(np.float32))
    gaps = times(assignment.gaps, ("riders_a_minute", "moment"), float(of_gaps))
    return replace(assignment, transfers=transfers, gaps=gaps)
