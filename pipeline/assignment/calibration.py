"""Building the model of riders from the timetable, and correcting it by whatever data the agency has."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.assignment.assignment import assign
from pipeline.assignment.counted import CountedTransfers
from pipeline.assignment.model import RiderModel
from pipeline.assignment.sampling import draw_batches
from pipeline.delays.lateness import LATENESS_COLUMNS, LATENESS_OPTIONS, default_lateness, observed_lateness
from pipeline.delays.learning import learn_delays
from pipeline.demand.boardings import BOARDING_COLUMNS, BOARDING_OPTIONS, Boardings, boarding_scopes, counted_boardings
from pipeline.demand.gtfs_ride import ride_boardings
from pipeline.demand.origin_destination import JOURNEY_COLUMNS, observed_travel
from pipeline.demand.transfer_counts import TRANSFER_COLUMNS, TRANSFER_OPTIONS, transfer_options
from pipeline.demand.travel import Gravity, Travel, estimate_travel, gravity, service_at_calls
from pipeline.errors import Flaws
from pipeline.gtfs.feed import Feed
from pipeline.network.agency_tables import Rows
from pipeline.network.network import Network
from pipeline.network.oddities import note_guessed_code_page
from pipeline.network.plan import Plan
from pipeline.network.zones import Zones
from pipeline.observations.matching import Published
from pipeline.routing.router import Router, build_router
from pipeline.settings import DemandSettings, Settings
from pipeline.stages import Value, stage
from pipeline.tables.files import read_table

SHARING_BATCHES = 24
FITTING_STEPS = 4
FITTING_BATCHES = 24
GREATEST_STEP = 5
"""In one step of the fit, a stop's size changes by at most this factor."""


@stage("demand")
def model_riders(feed: Feed, network: Network, zones: Zones, settings: Settings, published: Published) -> RiderModel:
    data, threads, flaws = settings.data, settings.search.cores, Flaws()
    observed: list[str] = []

    def read(path: Path, required: Collection[str], optional: Collection[str] = ()) -> Rows:
        rows = Rows(read_table(path, required, settings.input.encoding), network, flaws)
        rows.note_unread({*required, *optional})
        if rows.table.code_page and not settings.input.encoding:
            note_guessed_code_page(flaws, rows.table.code_page, [rows.table.name])
        return rows

    def noted(kind: str, found: Value | None) -> Value | None:
        if found is None:
            flaws.note("unused_data", "data with no usable row is left out", [kind])
        else:
            observed.append(kind)
        return found

    lateness = default_lateness(network, settings.demand.lateness_minutes)
    if data.lateness:
        rows = read(data.lateness, LATENESS_COLUMNS, LATENESS_OPTIONS)
        table = observed_lateness(rows, lateness)
        lateness = noted("lateness", table if rows.matched.any() else None) or lateness
    learned = learn_delays(network, settings, lateness, flaws, published) if data.observed else None
    if learned and learned.fitted:
        lateness = noted("delays", learned.lateness) or lateness
    router = build_router(network, zones.walks, lateness, settings.walking, settings.demand)
    travel, counted = estimate_travel(network, settings.demand), None
    if data.origin_destination:
        travel = (
            noted("origin_destination", observed_travel(read(data.origin_destination, JOURNEY_COLUMNS), travel))
            or travel
        )
    if data.boardings:
        counts = counted_boardings(read(data.boardings, BOARDING_COLUMNS, BOARDING_OPTIONS))
    else:
        counts = ride_boardings(feed, network, flaws)
    if counts or data.boardings:
        travel = noted("boardings", scaled_travel(travel, counts, router, settings.demand, threads)) or travel
    if data.transfer_counts:
        rows = read(data.transfer_counts, TRANSFER_COLUMNS, TRANSFER_OPTIONS)
        batches = draw_batches(network, travel, SHARING_BATCHES, np.random.default_rng(0))
        routed = assign(router, travel, Plan.unchanged(network), batches, 1, threads).transfers
        if options := noted("transfer_counts", transfer_options(rows, zones, routed)):
            counted = CountedTransfers(*options)
            ratio = counted.options.drop_duplicates("party").riders.sum() / max(routed.riders.sum(), 1e-9)
            if ratio > 1 and routed.riders.any() and not {"origin_destination", "boardings"} & {*observed}:
                message = (
                    "more transfers are counted than the assumed journeys could make, so the journeys are scaled to fit"
                )
                flaws.note("scaled_journeys", message, [f"by a factor of {ratio:.1f}"])
                travel = replace(travel, journeys=travel.journeys * ratio)
    return RiderModel(travel, router, zones, counted, tuple(observed), flaws, settings.demand.surprise_minutes, learned)


def scaled_travel(
    travel: Travel, counts: list[Boardings], router: Router, demand: DemandSettings, threads: int
) -> Travel | None:
    """Fits the stops' sizes and each day's journeys until routed boardings come near the counts.

    An origin-destination table keeps its pattern. None if no count lies where riders can board.
    """
    network = router.network
    scopes = [scope for scope in boarding_scopes(network, counts) if len(scope[1])]
    if not any(count.riders for count, _, _ in scopes):
        return None
    observed = np.array([count.riders for count, _, _ in scopes])
    size = service_at_calls(network)
    for step in range(FITTING_STEPS):
        batches = draw_batches(network, travel, FITTING_BATCHES, np.random.default_rng(step))
        if not batches:
            return None
        boardings = assign(router, travel, Plan.unchanged(network), batches, 1, threads).boardings
        routed = np.array([boardings[own] @ weights for _, own, weights in scopes])
        if not routed.any():
            return None
        level = observed.sum() / routed.sum()
        levels = np.full(len(network.days), level)
        for day in range(len(levels)):
            on_day = np.array([day in count.days for count, _, _ in scopes])
            levels[day] = observed[on_day].sum() / routed[on_day].sum() if routed[on_day].any() else level
        travel = replace(travel, journeys=travel.journeys * levels)
        if step + 1 < FITTING_STEPS and isinstance(travel.pattern, Gravity):
            pulls, votes = np.zeros((2, len(size)))
            for (count, own, weights), estimate in zip(scopes, routed, strict=True):
                ratio = (count.riders + 1e-9) / (estimate * levels[count.days].mean() + 1e-9)
                pulls[own] += weights * np.log(np.clip(ratio, 1 / GREATEST_STEP, GREATEST_STEP))
                votes[own] += weights
            size = size * np.exp(np.divide(pulls, votes, out=pulls, where=votes > 0))
            travel = replace(travel, pattern=gravity(network, size, demand))
    return travel
