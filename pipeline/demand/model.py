"""Demand: who travels, how late the buses run, and how much of that the agency has observed."""

from dataclasses import dataclass

from pipeline.demand.counted import CountedTransfers
from pipeline.demand.lateness import default_lateness
from pipeline.demand.router import Router, build_router
from pipeline.demand.travel import Travel, estimate_travel
from pipeline.flaws import Flaws
from pipeline.network.network import Network
from pipeline.network.zones import Zones
from pipeline.settings import Settings


@dataclass(frozen=True)
class Demand:
    """`observed` names the kinds of the agency's own data that were used."""

    travel: Travel
    router: Router
    counted: CountedTransfers | None
    observed: tuple[str, ...]
    flaws: Flaws

    @property
    def volumes(self) -> str:
        """Where the volumes come from: "estimated", "partly observed" or "observed"."""
        if "origin_destination" in self.observed:
            return "observed"
        return "partly observed" if {"transfer_counts", "boardings"} & set(self.observed) else "estimated"

    @property
    def journeys(self) -> float:
        """On an average day."""
        return float(self.travel.journeys @ [day.share for day in self.router.network.days])

    @property
    def has_totals(self) -> bool:
        """Whether the number of journeys is the agency's, and not a nominal one."""
        return bool({"origin_destination", "boardings"} & set(self.observed))


def guess_demand(network: Network, zones: Zones, settings: Settings) -> Demand:
    """Demand from the timetable alone."""
    router = build_router(network, zones.walks, default_lateness(network, settings.demand), settings)
    return Demand(estimate_travel(network, settings.demand), router, None, (), Flaws())
