"""Counted transfers. Their riders take the first bus of the line that they change to, wherever they are going."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.assignment.assignment import scaled_transfers
from pipeline.assignment.tally import SAFE_MINUTES
from pipeline.delays.expected import miss_chances
from pipeline.network.plan import Plan
from pipeline.routing.prospects import chance_of_lateness
from pipeline.routing.router import Router
from pipeline.routing.scan import LATE_SECONDS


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

    def in_timetable(self, router: Router, plan: Plan) -> pd.DataFrame:
        """The options in order of departure, with more columns.

        spare_seconds: the slack after the shifts. planned: whether it is the first that the timetable allows.
        loss_seconds: how much later the next one leaves.
        """
        feeder, departure = (
            60 * plan.shifts[router.network.column("trip")[end]] for end in router.network.transfer_ends(self.options)
        )
        table = self.options.assign(spare_seconds=self.options.slack_seconds + departure - feeder)
        table = table.sort_values(["party", "spare_seconds"], kind="stable")
        spare = table.spare_seconds.groupby(table.party)
        stranded = router.costs.stranded
        planned = (table.spare_seconds >= 0) & (spare.shift(fill_value=-1) < 0)
        return table.assign(planned=planned, loss_seconds=(-spare.diff(-1)).fillna(stranded).clip(upper=stranded))

    def in_assignment(self, router: Router, transfers: pd.DataFrame, plan: Plan) -> pd.DataFrame:
        """An assignment's transfers, with the counts in place of the estimate where they apply."""
        kept = self.estimated_share(router, transfers)
        table = self.in_timetable(router, plan)
        worth = table.riders * table.loss_seconds / 60
        counted = table.assign(
            riders=table.riders * table.planned,
            until=SAFE_MINUTES,
            worth=worth,
            overdue=worth,
            risk=worth,
            late_worth=0,
            late_risk=table.riders * table.loss_seconds.map(chance_of_lateness),
        )
        estimated = scaled_transfers(transfers, kept)[kept > 0]
        return pd.concat([estimated, counted[transfers.columns].astype(transfers.dtypes)], ignore_index=True)

    def made(self, router: Router, plan: Plan) -> pd.DataFrame:
        """Each party's planned transfer, or its last bus where none can be planned, in the form of routed ones."""
        table = self.in_timetable(router, plan)
        gap = table.spare_seconds + table.margin_seconds
        party = table.party
        missed = pd.Series(miss_chances(router.expected_delays(plan), table, gap), table.index)
        all_missed = missed.groupby(party).cummin()
        taken = all_missed.groupby(party).shift(fill_value=1.0) - all_missed
        is_last = ~party.duplicated(keep="last")
        waits = taken * gap.clip(lower=0) + is_last * all_missed * (gap.clip(lower=0) + router.costs.stranded)
        late = all_missed * (table.loss_seconds >= LATE_SECONDS)
        table = table.assign(wait_minutes=waits.groupby(party).transform("sum") / 60, missed=all_missed, late=late)
        chosen = table.planned | (is_last & ~table.planned.groupby(party).transform("any"))
        return table.loc[
            chosen,
            ["day", "feeder_call", "departure_call", "margin_seconds", "riders", "wait_minutes", "missed", "late"],
        ]
