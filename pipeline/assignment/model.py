"""The model of riders: who travels, how they are routed, and how much of that the agency has observed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.assignment.assignment import Assignment, assign
from pipeline.assignment.fitting import Agreement
from pipeline.assignment.sampling import Batch
from pipeline.delays.learning import Learned
from pipeline.demand.areas import Areas
from pipeline.demand.transfer_counts import TransferCount
from pipeline.demand.travel import Travel
from pipeline.errors import Flaws
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.network.zones import Zones
from pipeline.routing.router import Router
from pipeline.tables.receipt import Receipt


@dataclass(frozen=True)
class RiderModel:
    """`observed` names the kinds of the agency's own data that were used.

    `surprise_minutes` is what it costs a rider, beyond the time, to arrive late. `agreements` say how well the travel
    fits the records, and `knows_transfers` that these show how many riders transfer. `transfer_counts` are those that
    the travel was fitted to.
    """

    travel: Travel
    router: Router
    zones: Zones
    observed: tuple[str, ...]
    flaws: Flaws
    surprise_minutes: float
    learned: Learned | None = None
    agreements: tuple[Agreement, ...] = ()
    areas: Areas | None = None
    knows_transfers: bool = False
    transfer_counts: tuple[TransferCount, ...] = ()
    receipts: tuple[Receipt, ...] = ()

    @property
    def network(self) -> Network:
        return self.router.network

    def assign(
        self, plan: Plan, batches: Sequence[Batch], reach_minutes: int, threads: int, deadline: float = math.inf
    ) -> Assignment:
        return assign(self.router, self.travel, plan, batches, reach_minutes, threads, deadline)

    @property
    def volumes(self) -> str:
        """Where the volumes come from: "estimated", "partly observed" or "observed"."""
        if "origin_destination" in self.observed:
            return "observed"
        return "partly observed" if {"transfer_counts", "boardings", "fare_taps"} & set(self.observed) else "estimated"

    @property
    def journeys(self) -> float:
        """On an average day."""
        return float(self.travel.journeys @ [day.share for day in self.network.days])

    @property
    def has_totals(self) -> bool:
        """Whether the number of journeys is the agency's, and not a nominal one."""
        return bool({"origin_destination", "boardings"} & set(self.observed))
