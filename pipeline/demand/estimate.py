"""The estimate of demand, corrected by whatever data the agency has."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.agency import boardings, journeys, lateness, transfers
from pipeline.agency.gtfs_ride import ride_boardings
from pipeline.agency.matching import Rows
from pipeline.demand.model import Demand, guess_demand
from pipeline.demand.sampling import draw_batches
from pipeline.demand.survey import take_survey
from pipeline.gtfs.feed import Feed
from pipeline.network.network import Network
from pipeline.network.oddities import note_guessed_code_page
from pipeline.network.zones import Zones
from pipeline.settings import Settings
from pipeline.text.files import read_table

SHARING_BATCHES = 24


def estimate_demand(feed: Feed, network: Network, zones: Zones, settings: Settings) -> Demand:
    demand, data = guess_demand(network, zones, settings), settings.data

    def read(path: Path, required: Collection[str], optional: Collection[str] = ()) -> Rows:
        rows = Rows(read_table(path, required, settings.input.encoding), network, demand.flaws)
        rows.note_unread({*required, *optional})
        if rows.table.code_page and not settings.input.encoding:
            note_guessed_code_page(demand.flaws, rows.table.code_page, [rows.table.name])
        return rows

    def observed(kind: str, **parts: object) -> Demand:
        if any(part is None for part in parts.values()):
            demand.flaws.note("unused_data", "data with no usable row is left out", [kind])
            return demand
        return replace(demand, observed=(*demand.observed, kind), **parts)  # type: ignore[arg-type]

    if data.lateness:
        rows = read(data.lateness, lateness.COLUMNS, lateness.OPTIONAL)
        router = replace(demand.router, lateness=lateness.observed_lateness(rows, demand.router.lateness))
        demand = observed("lateness", router=router if rows.matched.any() else None)
    if data.origin_destination:
        rows = read(data.origin_destination, journeys.COLUMNS)
        demand = observed("origin_destination", travel=journeys.observed_travel(rows, demand.travel))
    if data.boardings:
        counts = boardings.counted_boardings(read(data.boardings, boardings.COLUMNS, boardings.OPTIONAL))
    else:
        counts = ride_boardings(feed, network, demand.flaws)
    if counts or data.boardings:
        demand = observed("boardings", travel=boardings.scaled_travel(demand.travel, counts, demand.router, settings))
    if data.transfer_counts:
        rows = read(data.transfer_counts, transfers.COLUMNS, transfers.OPTIONAL)
        counted = transfers.counted_transfers(rows, zones, demand.router, _routed_transfers(demand, settings))
        demand = observed("transfer_counts", counted=counted)
    return demand


def _routed_transfers(demand: Demand, settings: Settings) -> pd.DataFrame:
    network = demand.router.network
    batches = draw_batches(network, demand.travel, SHARING_BATCHES, np.random.default_rng(0))
    still = np.zeros(len(network.trips), np.int32)
    return take_survey(demand.router, demand.travel, still, batches, 1, settings.search.cores).transfers
