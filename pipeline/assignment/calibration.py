"""Building the model of riders from the timetable, and correcting it by whatever data the agency has."""

from dataclasses import replace

import numpy as np

from pipeline.assignment.assignment import assign
from pipeline.assignment.counted import CountedTransfers
from pipeline.assignment.fitting import Fitter
from pipeline.assignment.model import RiderModel
from pipeline.assignment.sampling import draw_batches
from pipeline.delays.lateness import LATENESS_COLUMNS, LATENESS_OPTIONS, default_lateness, observed_lateness
from pipeline.delays.learning import learn_delays
from pipeline.demand.bus_costs import BusCosts
from pipeline.demand.gravity import gravity, nominal_journeys, service_at_stops
from pipeline.demand.reading import read_records
from pipeline.demand.transfer_counts import TRANSFER_COLUMNS, TRANSFER_OPTIONS, transfer_options
from pipeline.demand.travel import Travel
from pipeline.errors import Flaws
from pipeline.gtfs.feed import Feed
from pipeline.network.agency_tables import Rows, read_rows
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.network.zones import Zones
from pipeline.observations.matching import Published
from pipeline.routing.router import build_router
from pipeline.settings import Settings
from pipeline.stages import stage

SHARING_BATCHES = 24
MET_SHARE = 0.02
"""A stated share of riders who transfer is met if the model's is this near."""


@stage("demand")
def model_riders(feed: Feed, network: Network, zones: Zones, settings: Settings, published: Published) -> RiderModel:
    data = settings.data
    demand = settings.demand
    flaws = Flaws()
    used = {}
    lateness = default_lateness(network, demand.lateness_minutes)
    if data.lateness:
        rows = read_rows(data.lateness, LATENESS_COLUMNS, LATENESS_OPTIONS, network, settings.input.encoding, flaws)
        table = observed_lateness(rows, lateness)
        used["lateness"] = bool(rows.matched.any())
        lateness = table if used["lateness"] else lateness
    learned = learn_delays(network, settings, lateness, flaws, published) if data.observed else None
    if learned and learned.fitted:
        used["delays"] = True
        lateness = learned.lateness
    router = build_router(network, zones.walks, lateness, settings.walking, demand)
    costs = BusCosts(network, zones.walks, demand.transfer_penalty_minutes)
    estimate = Travel(gravity(network, service_at_stops(network), costs, demand), nominal_journeys(network))
    model = RiderModel(estimate, router, zones, None, (), flaws, demand.surprise_minutes, learned)
    model = _fitted(_noting(model, used), feed, costs, settings)
    if data.transfer_counts:
        rows = read_rows(
            data.transfer_counts, TRANSFER_COLUMNS, TRANSFER_OPTIONS, network, settings.input.encoding, flaws
        )
        model = _with_transfer_counts(model, rows, settings.search.cores)
    return model


def _noting(model: RiderModel, used: dict[str, bool]) -> RiderModel:
    """`used` says, for each kind of data that was given, whether any of it was of use."""
    for kind in (kind for kind, is_used in used.items() if not is_used):
        model.flaws.note("unused_data", "data with no usable row is left out", [kind])
    return replace(model, observed=(*model.observed, *(kind for kind, is_used in used.items() if is_used)))


def _fitted(model: RiderModel, feed: Feed, costs: BusCosts, settings: Settings) -> RiderModel:
    data = settings.data
    records = read_records(feed, model.network, model.travel, settings, model.flaws)
    travel = records.surveyed or model.travel
    share = records.transferring_share
    fit = None
    if travel.journeys.any() and (
        records.shows_riders or share is not None or (records.areas and not records.surveyed)
    ):
        fit = Fitter(model.router, model.zones, costs, travel, settings.demand, settings.search.cores).fit(records)
    if fit and share is not None and abs(fit.transferring_share - share) > MET_SHARE:
        message = "the stated share of riders who transfer cannot be met on this network, or with these records"
        model.flaws.note("unmet_share", message, [f"{fit.transferring_share:.0%} transfer, not {share:.0%}"])
    kinds = {
        "origin_destination": (data.origin_destination, records.surveyed),
        "boardings": (data.boardings or records.has_counts, fit and fit.is_counted),
        "fare_taps": (data.fare_taps, fit and records.taps),
        "transferring_percent": (share is not None, fit),
        "areas": (data.areas, records.areas),
    }
    used = {kind: bool(found) for kind, (given, found) in kinds.items() if given}
    model = replace(_noting(model, used), travel=travel, areas=records.areas, knows_transfers=bool(records.surveyed))
    if fit is None or (records.has_counts and not any(used.values())):
        return model
    knows_transfers = records.settles_transfers or model.knows_transfers
    return replace(model, travel=fit.travel, agreements=fit.agreements, knows_transfers=knows_transfers)


def _with_transfer_counts(model: RiderModel, rows: Rows, threads: int) -> RiderModel:
    network, travel = model.network, model.travel
    batches = draw_batches(network, travel, SHARING_BATCHES, np.random.default_rng(0))
    routed = assign(model.router, travel, Plan.unchanged(network), batches, 1, threads).transfers
    options = transfer_options(rows, model.zones, routed)
    model = _noting(model, {"transfer_counts": options is not None})
    if options is None:
        return model
    counted = CountedTransfers(*options)
    ratio = counted.options.drop_duplicates("party").riders.sum() / max(routed.riders.sum(), 1e-9)
    if ratio > 1 and routed.riders.any() and not model.has_totals:
        message = "more transfers are counted than the assumed journeys could make, so the journeys are scaled to fit"
        model.flaws.note("scaled_journeys", message, [f"by a factor of {ratio:.1f}"])
        travel = replace(travel, journeys=travel.journeys * ratio)
    return replace(model, travel=travel, counted=counted)
