"""The walks that the report's timeline shows for a proposal."""

import numpy as np
import pandas as pd

from pipeline.network.walks import Walks


def walk_seconds(walks: Walks, feeder: np.ndarray, departure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The walk, and the walk with the margin. The latter is infinite where riders cannot change."""
    table = walks.transfers
    count = len(walks.stop_of_platform)
    ways = pd.Index(table.source.to_numpy(np.int64) * count + table.target.to_numpy())
    row = ways.get_indexer(walks.platform_of_call[feeder].astype(np.int64) * count + walks.platform_of_call[departure])
    return np.append(table.walk_seconds, 0)[row], np.append(table.transfer_seconds, np.inf)[row]
