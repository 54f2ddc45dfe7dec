"""How long a bus may wait: a hold at its full length keeps the rules that bind the rest of its trip and its block."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.network.network import Network
from pipeline.network.walks import Walks
from pipeline.rules.constraints import Rulebook
from pipeline.rules.limits import CALLS, NO_ENDS, ends_of_first, gap_seconds, joined
from pipeline.rules.repair import CLOCK, choices_met
from pipeline.rules.requirements import all_choices
from pipeline.settings.holds import LONGEST_WAIT_MINUTES

LONGEST_SECONDS = 60 * LONGEST_WAIT_MINUTES
TURNS = ("fleet", "in-seat transfer")
"""Rules between two trips of one bus that no block shows."""


@dataclass(frozen=True)
class HoldRoom:
    """A layover is there to take up delay, so a wait may use it. What is left over makes the next trip as late.

    Duties, breaks and requirements are kept to the end of the block; the feed's connections on this trip and the next.
    """

    network: Network
    walks: Walks
    rulebook: Rulebook

    def seconds_at(self, calls: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """The longest wait at each of these calls, in whole minutes' worth of seconds."""
        network, trip = self.network, self.network.column("trip")
        moved = 60.0 * np.append(shifts, 0)
        of_trip = np.full(len(moved), float(LONGEST_SECONDS))
        for ends in (*self._ends, self._required(shifts) if self.rulebook.requirements else NO_ENDS):
            np.minimum.at(of_trip, ends.trip.to_numpy(np.int64), _spare(ends, moved))
        at_end = of_trip[trip]
        feeder_call, spare = self._connections.feeder_call.to_numpy(), _spare(self._connections, moved)
        on_the_way = np.full(len(trip), np.inf)
        np.minimum.at(on_the_way, network.calls.vehicle_journey[feeder_call], spare)
        a, b = self._turns.a.to_numpy(), self._turns.b.to_numpy()
        layover = np.maximum(gap_seconds(network, self._turns) + moved[trip[b]] - moved[trip[a]], 0)
        while ((handed := layover + at_end[b]) < at_end[a]).any():
            np.minimum.at(at_end, a, handed)
        np.minimum.at(at_end, a, layover + on_the_way[b])
        room = at_end[network.calls.vehicle_journey[calls]]
        row, ahead = spread(*np.searchsorted(feeder_call, [calls, network.of_calls("last_call", calls)], "right"))
        np.minimum.at(room, row, spare[ahead])
        return room.astype(np.int64) // 60 * 60

    @cached_property
    def _ends(self) -> list[pd.DataFrame]:
        """The agency's duties, and the breaks that are guessed from long layovers."""
        guessed = self.rulebook.shape.limits
        return [self.rulebook.duty_ends, ends_of_first(guessed[guessed.rule == "break"])]

    @cached_property
    def _connections(self) -> pd.DataFrame:
        """Timed transfers and last connections to another bus, in order of their `feeder_call`."""
        network, limits = self.network, self.rulebook.limits
        rows = joined([limits[limits.rule == "timed transfer"], self.rulebook.last_connections.limits])
        feeder_call, call = rows.reindex(columns=CALLS).to_numpy(np.int64).T
        rows = ends_of_first(rows).assign(feeder_call=feeder_call)
        block = network.of_calls("block", feeder_call)
        return rows[(block < 0) | (block != network.of_calls("block", call))].sort_values("feeder_call")

    def _required(self, shifts: np.ndarray) -> pd.DataFrame:
        """Fixed times and required connections. Of the trips that meet one, that with most time to spare goes on so."""
        choices = all_choices(self.rulebook.requirements)
        rows = pd.DataFrame(choices[choices_met(choices, shifts)])
        is_fixed = rows["first"] == CLOCK
        ends = pd.DataFrame(
            {
                "trip": rows["second"].where(is_fixed, rows["first"]),
                "other": rows["first"].where(is_fixed, rows["second"]),
                "seconds": 60.0 * rows.most.where(is_fixed, -rows.least),
            }
        )
        spare = pd.Series(_spare(ends, 60.0 * np.append(shifts, 0)))
        return ends.loc[spare.groupby(rows.demand).idxmax()]

    @cached_property
    def _turns(self) -> pd.DataFrame:
        """Pairs (a, b) of vehicle journeys that one bus makes in turn."""
        own, limits = self.network.own, self.rulebook.limits
        rows = limits[limits.rule.isin(TURNS)]
        journey = np.unique(self.network.column("trip"), return_index=True)[1]
        linked = pd.DataFrame({"a": journey[rows["first"].to_numpy(int)], "b": journey[rows["second"].to_numpy(int)]})
        return pd.concat([own.consecutive_journeys("block"), linked[gap_seconds(self.network, linked) >= 0]])


def _spare(ends: pd.DataFrame, moved: np.ndarray) -> np.ndarray:
    """For rows like NO_ENDS, the seconds that are left once the trips have `moved`."""
    trip, other = ends.trip.to_numpy(np.int64), ends.other.to_numpy(np.int64)
    return np.maximum(ends.seconds.to_numpy(float) + moved[other] - moved[trip], 0)
