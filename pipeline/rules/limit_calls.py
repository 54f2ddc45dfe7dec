"""Where on its two trips a limit is measured, which matters once their running times change."""

import numpy as np
import pandas as pd

from pipeline.network.network import Network
from pipeline.rules.limit_words import FROM_THE_END
from pipeline.rules.limits import CALLS

END_TO_END = ("vehicle hours",)
TO_THE_END = (*END_TO_END, "spread", "paid time")


def limit_calls(network: Network, limits: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """For each limit, the call of its first trip and that of its second."""
    found = []
    ends = zip(("first", "second"), CALLS, ((*FROM_THE_END, *END_TO_END), TO_THE_END), strict=True)
    for end, transfer, at_last_call in ends:
        journey = np.searchsorted(network.column("trip"), limits[end].to_numpy(np.int64))
        first, last = (network.column(name)[journey] for name in ("first_call", "last_call"))
        calls = pd.Series(np.where(limits.rule.isin(at_last_call), last, first), limits.index)
        found.append(limits[transfer].fillna(calls) if transfer in limits else calls)
    return found[0].to_numpy(np.int64), found[1].to_numpy(np.int64)


def after_slack(network: Network, limits: pd.DataFrame, slack: np.ndarray) -> pd.DataFrame:
    """The limits on shifts that come on top of new running times, which print each call `slack` seconds later."""
    first, second = limit_calls(network, limits)
    taken = slack[second] - slack[first]
    return limits.assign(least=limits.least - taken, most=limits.most - taken)
