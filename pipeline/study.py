"""A study: a feed with all that is known about it before any search."""

from dataclasses import dataclass, replace

from pipeline.demand.estimate import Demand, estimate_demand
from pipeline.flaws import Flaw, Flaws
from pipeline.gtfs.expansion import expand_frequencies
from pipeline.gtfs.feed import Feed, read_feed
from pipeline.network.build import build_network
from pipeline.network.network import Network
from pipeline.network.operators import join_operator
from pipeline.network.periods import limit_days
from pipeline.network.zones import Zones, find_zones
from pipeline.observer import Observer
from pipeline.rules.constraints import Rulebook
from pipeline.rules.rulebook import build_rules
from pipeline.settings import Settings


@dataclass(frozen=True)
class Study:
    """`source` is the feed as it was read. `feed` is the one to revise, which has more trips if frequencies expand."""

    feed: Feed
    settings: Settings
    network: Network
    zones: Zones
    demand: Demand
    rulebook: Rulebook
    source: Feed

    @property
    def flaws(self) -> list[Flaw]:
        return [*self.network.flaws, *self.demand.flaws, *self.rulebook.flaws]


def study_feed(feed: Feed, settings: Settings, observer: Observer) -> Study:
    source = replace(feed, encoding=settings.input.encoding) if settings.input.encoding else feed
    feed, network = observer.stage("network", prepare_network, source, settings)
    zones = observer.stage("zones", find_zones, network, settings.walking, settings.zones)
    demand = observer.stage("demand", estimate_demand, feed, network, zones, settings)
    rulebook = observer.stage("rules", build_rules, network, zones, settings.rules)
    return Study(feed, settings, network, zones, demand, rulebook, source)


def prepare_network(source: Feed, settings: Settings) -> tuple[Feed, Network]:
    """The feed to revise, and its network for the chosen days, with other operators' trips joined in."""
    feed, notes = expand_frequencies(source) if settings.input.expand_frequencies else (source, Flaws())
    network = build_network(feed)
    network = limit_days(replace(network, flaws=Flaws([*notes, *network.flaws])), settings.calendar)
    for other in dict.fromkeys(settings.input.connect_to):
        network = join_operator(network, feed, read_feed(other))
    return feed, network
