"""Building the model of riders from the timetable, and correcting it by whatever data the agency has."""

from dataclasses import replace

from pipeline.assignment.fitting import DemandFitter
from pipeline.assignment.model import RiderModel
from pipeline.delays.lateness import LATENESS, default_lateness, observed_lateness
from pipeline.delays.learning import learn_delays
from pipeline.demand.bus_costs import BusCosts
from pipeline.demand.gravity import gravity, nominal_journeys, service_at_stops
from pipeline.demand.reading import read_records
from pipeline.demand.records import Records
from pipeline.demand.travel import Travel
from pipeline.errors import Flaw, Flaws
from pipeline.gtfs.feed import Feed
from pipeline.network.agency_tables import Rows
from pipeline.network.identifying import Identifier
from pipeline.network.network import Network
from pipeline.network.zones import Zones
from pipeline.observations.matching import Published
from pipeline.routing.router import build_router
from pipeline.settings import Settings, table_choices
from pipeline.stages import stage
from pipeline.tables.reader import Intake

MET_SHARE = 0.02
"""A stated share of riders who transfer is met if the model's is this near."""


@stage("demand")
def model_riders(feed: Feed, network: Network, zones: Zones, settings: Settings, published: Published) -> RiderModel:
    data = settings.data
    demand = settings.demand
    flaws = Flaws()
    identifier = Identifier(network)
    intake = Intake(table_choices(settings.tables), settings.input.encoding, flaws, identifier.knows)
    used = {}
    lateness = default_lateness(network, demand.lateness_minutes)
    if data.lateness:
        with intake.read(data.lateness, LATENESS) as reader:
            table = observed_lateness(rows := Rows(reader, identifier), lateness)
        used["lateness"] = bool(rows.matched.any())
        lateness = table if used["lateness"] else lateness
    learned = learn_delays(network, settings, lateness, flaws, published) if data.observed else None
    intake.receipts += learned.receipts if learned else ()
    if learned and learned.fitted:
        used["delays"] = True
        lateness = learned.lateness
    router = build_router(network, zones.walks, lateness, settings.walking, demand)
    costs = BusCosts(network, zones.walks, demand.transfer_penalty_minutes)
    estimate = Travel(gravity(network, service_at_stops(network), costs, demand), nominal_journeys(network))
    records = read_records(feed, zones, estimate, settings, intake, identifier)
    model = RiderModel(estimate, router, zones, (), flaws, demand.surprise_minutes, learned)
    return _fitted(replace(_noting(model, used), receipts=tuple(intake.receipts)), records, costs, settings)


def _noting(model: RiderModel, used: dict[str, bool]) -> RiderModel:
    """`used` says, for each kind of data that was given, whether any of it was of use."""
    for kind in (kind for kind, is_used in used.items() if not is_used):
        model.flaws.note("unused_data", "data with no usable row is left out", [kind])
    return replace(model, observed=(*model.observed, *(kind for kind, is_used in used.items() if is_used)))


def _fitted(model: RiderModel, records: Records, costs: BusCosts, settings: Settings) -> RiderModel:
    data = settings.data
    travel = records.surveyed or model.travel
    share = records.transferring_share
    fit = None
    if travel.journeys.any() and (
        records.shows_riders or records.transfers or share is not None or (records.areas and not records.surveyed)
    ):
        fit = DemandFitter(model.router, model.zones, costs, travel, settings.demand, settings.search.cores).fit(
            records
        )
    if fit and share is not None and abs(fit.transferring_share - share) > MET_SHARE:
        message = "the stated share of riders who transfer cannot be met on this network, or with these records"
        model.flaws.note("unmet_share", message, [f"{fit.transferring_share:.0%} transfer, not {share:.0%}"])
    if fit and (unmade := len(records.transfers) - len(fit.transfer_counts)):
        message = "counts of transfers that no modelled journey makes in today's timetable cannot be fitted"
        model.flaws.append(Flaw("unmet_count", message, unmade, str(data.transfer_counts)))
    kinds = {
        "origin_destination": (data.origin_destination, records.surveyed),
        "boardings": (data.boardings or records.has_counts, fit and fit.is_counted),
        "fare_taps": (data.fare_taps, fit and records.taps),
        "transferring_percent": (share is not None, fit),
        "areas": (data.areas, records.areas),
        "transfer_counts": (data.transfer_counts, fit and fit.transfer_counts),
    }
    used = {kind: bool(found) for kind, (given, found) in kinds.items() if given}
    model = replace(_noting(model, used), travel=travel, areas=records.areas, knows_transfers=bool(records.surveyed))
    if fit is None or ((records.has_counts or records.transfers) and not any(used.values())):
        return model
    knows_transfers = records.settles_transfers or model.knows_transfers
    return replace(
        model,
        travel=fit.travel,
        agreements=fit.agreements,
        transfer_counts=fit.transfer_counts,
        knows_transfers=knows_transfers,
    )
