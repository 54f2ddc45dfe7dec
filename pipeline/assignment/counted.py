"""Counted transfers. Their riders take the first bus of the line that they change to, wherever they are going."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optimizer.objectives.riders import miss_probability
from pipeline.routing.router import Router


@dataclass(frozen=True)
class CountedTransfers:
    """A party is the riders who get off one vehicle journey for one line.

    options: the departures that each party may take, with party, day, riders (of an average day), feeder_call,
        departure_call, slack_seconds (in the source timetable) and margin_seconds.
    cover: for a feeder_call and a line that riders change to, the share of days on which a count replaces the estimate.
    """

    options: pd.DataFrame
    cover: pd.Series

    def estimated_share(self, router: Router, transfers: pd.DataFrame) -> np.ndarray:
        """For routed transfers, the share of each that no count replaces."""
        network = router.network
        line = network.of_calls("line", transfers.departure_call)
        covered = self.cover.reindex(pd.MultiIndex.from_arrays([transfers.feeder_call, line]), fill_value=0)
        return 1 - covered.to_numpy(float)

    def in_timetable(self, router: Router, shifts: np.ndarray, stranded_seconds: float) -> pd.DataFrame:
        """The options in order of departure, with more columns.

        spare_seconds: the slack after the shifts. planned: whether it is the first that the timetable allows.
        missed: its chance of being missed. taken: its chance of being the first that is caught.
        miss_seconds: how much later the next one leaves.
        """
        network, lateness, options = router.network, router.lateness, self.options
        feeder, departure = network.transfer_ends(options)
        moved = 60 * shifts[network.column("trip")]
        spare = options.slack_seconds.to_numpy() + moved[departure] - moved[feeder]
        late = lateness.base_seconds[departure] - lateness.base_seconds[feeder]
        missed = miss_probability(spare + late, lateness.spread_seconds[feeder], lateness.spread_seconds[departure])
        table = options.assign(spare_seconds=spare, missed=missed).sort_values(
            ["party", "spare_seconds"], kind="stable"
        )
        party = table.party
        all_missed = table.missed.groupby(party).cummin()
        return table.assign(
            planned=(table.spare_seconds >= 0) & (table.spare_seconds.groupby(party).shift(fill_value=-1) < 0),
            taken=all_missed.groupby(party).shift(fill_value=1.0) - all_missed,
            miss_seconds=(-table.spare_seconds.groupby(party).diff(-1))
            .fillna(stranded_seconds)
            .clip(upper=stranded_seconds),
        )

    def in_assignment(self, router: Router, transfers: pd.DataFrame, shifts: np.ndarray) -> pd.DataFrame:
        """An assignment's transfers, with the counts in place of the estimate where they apply."""
        kept = self.estimated_share(router, transfers)
        table = self.in_timetable(router, shifts, router.costs.stranded)
        counted = table.assign(riders=table.riders * table.planned, miss_minutes=table.riders * table.miss_seconds / 60)
        estimated = transfers.assign(riders=transfers.riders * kept, miss_minutes=transfers.miss_minutes * kept)
        return pd.concat([estimated[kept > 0], counted[transfers.columns]], ignore_index=True)

    def made(self, router: Router, shifts: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The transfers made and those planned, in the form of routed ones. Stranded riders wait the penalty."""
        table = self.in_timetable(router, shifts, router.costs.stranded)
        waits = np.maximum(table.spare_seconds, 0) + table.margin_seconds
        last = table[~table.party.duplicated(keep="last")]
        stranded = (1 - table.taken.groupby(table.party).sum()).clip(lower=0).loc[last.party].to_numpy()
        longest = np.maximum(last.spare_seconds, 0) + router.costs.stranded
        made = pd.concat(
            [
                table.assign(riders=table.riders * table.taken, wait_minutes=waits / 60),
                last.assign(riders=last.riders * stranded, wait_minutes=longest / 60),
            ]
        )
        calls = ["feeder_call", "departure_call", "riders"]
        return made.loc[made.riders > 1e-9, ["day", *calls, "wait_minutes"]], table.loc[
            table.planned, [*calls, "missed"]
        ]
