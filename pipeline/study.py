"""A study: a feed with all that is known about it before any search."""

from dataclasses import dataclass

from pipeline.demand.estimate import Demand, estimate_demand
from pipeline.flaws import Flaw
from pipeline.gtfs.feed import Feed
from pipeline.network.build import build_network
from pipeline.network.network import Network
from pipeline.network.zones import Zones, find_zones
from pipeline.observer import Observer
from pipeline.rules.rulebook import Rulebook, build_rules
from pipeline.settings import Settings


@dataclass(frozen=True)
class Study:
    feed: Feed
    settings: Settings
    network: Network
    zones: Zones
    demand: Demand
    rulebook: Rulebook
    source: Feed

    @property
    def flaws(self) -> list[Flaw]:
        return [*self.network.flaws, *self.demand.flaws]


def study_feed(feed: Feed, settings: Settings, observer: Observer) -> Study:
    network = observer.stage("network", build_network, feed)
    zones = observer.stage("zones", find_zones, network, settings.walking)
    demand = observer.stage("demand", estimate_demand, feed, network, zones, settings)
    rulebook = observer.stage("rules", build_rules, network, zones, settings.rules)
    return Study(feed, settings, network, zones, demand, rulebook, feed)
