"""The shifts that keep every rule and lie nearest to the wanted ones."""

import numpy as np

from pipeline.network.network import Network
from pipeline.rules.constraints import Rulebook, as_constraints
from pipeline.rules.repair import repair


def nearest_shifts(network: Network, rulebook: Rulebook, wanted: np.ndarray) -> np.ndarray:
    """`wanted` itself if it keeps the rules and budgets; else the fewest minutes of change from it, summed over trips.

    If the solver finds nothing within its bounded effort, the answer is `rulebook.start`.
    """
    found = repair(as_constraints(network, rulebook), wanted)
    return rulebook.start.copy() if found is None else found
