"""The waits of one connection, read off the printed times."""

import numpy as np
import pandas as pd

from pipeline.network.network import Network
from pipeline.rules.required import Meeting, Shortest, longest_wait, shortest_wait
from pipeline.settings.rules import Connection

COLUMNS = ["day", "feeder_call", "departure_call", "wait_seconds", "is_met", "is_tight", "missed_seconds"]
NEAR_MISS_SECONDS = 600


def wait_table(
    network: Network,
    connection: Connection,
    meetings: list[Meeting],
    shifts: np.ndarray,
    practice: np.ndarray,
    shortest: Shortest | None = None,
) -> pd.DataFrame:
    """A row for each arrival on each day type, or for each departure, with its partner under these shifts.

    That is a partner with the wait that is asked for (`is_met`), or else the nearest that riders can reach. With none,
    its call is -1 and the wait NaN. A wait `is_tight` if only `shortest` allows it. `missed_seconds` is by how
    much a partner is only just missed, or NaN; it is 0 or less where only the margin is lacking. Riders need none
    where the driver waits for them, as the HOLD records of `practice` say. Columns: COLUMNS.
    """
    own, other = ("_a", "_b") if connection.for_each == "arrival" else ("_b", "_a")
    tables = [pd.DataFrame(columns=COLUMNS)] * (not meetings)
    held = pd.MultiIndex.from_arrays([practice["feeder_call"], practice["departure_call"]])
    for day, feeders, onward in meetings:
        served = feeders if connection.for_each == "arrival" else onward
        served = served[served[f"own{own}"]].sort_values(f"time{own}").drop_duplicates(f"call{own}")
        pairs = feeders.merge(onward, on="target")
        first, second = (network.of_calls("trip", pairs[call].to_numpy()) for call in ("call_a", "call_b"))
        wait = pairs.time_b - pairs.time_a + 60 * (shifts[second] - shifts[first])
        asked = shortest_wait(connection, pairs)
        is_met = wait.between(shortest(pairs) if shortest else asked, longest_wait(connection))
        pairs = pairs.assign(wait_seconds=wait, is_met=is_met, is_tight=is_met & (wait < asked))
        pairs = pairs[(first != second) & pairs[f"own{own}"]]
        is_held = pd.MultiIndex.from_frame(pairs[["call_a", "call_b"]]).isin(held)
        is_caught = pairs.wait_seconds >= (pairs.transfer_seconds - pairs.walk_seconds).where(~is_held, 0)
        missed = pairs[~is_caught & (pairs.wait_seconds >= -NEAR_MISS_SECONDS)]
        pairs = pairs[pairs.is_met | is_caught]
        best = pairs.sort_values(["is_met", "is_tight", "wait_seconds"], ascending=[False, True, True], kind="stable")
        rows = served[[f"call{own}"]].merge(best.drop_duplicates(f"call{own}"), how="left")
        rows = rows.fillna({f"call{other}": -1, "is_met": False, "is_tight": False})
        rows = rows.astype({f"call{other}": int, "is_met": bool, "is_tight": bool})
        nearest = -missed.groupby(f"call{own}").wait_seconds.max()
        rows["missed_seconds"] = rows[f"call{own}"].map(nearest).where(~rows.is_met)
        tables.append(rows.assign(day=day.name, feeder_call=rows.call_a, departure_call=rows.call_b)[COLUMNS])
    return pd.concat(tables, ignore_index=True)
