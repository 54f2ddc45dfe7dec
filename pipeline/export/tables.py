"""The tables for schedulers: the proposals, the trips that move, and the connections."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from pipeline.decisions.changes import PROPOSAL_NAME
from pipeline.decisions.names import Names
from pipeline.evaluation.connections import KEYS, NAMES
from pipeline.evaluation.evaluation import Evaluation
from pipeline.export.change_figures import Effects
from pipeline.export.summary import ProposalFigures, Summary
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.planning.listing import Proposal, proposal_numbers
from pipeline.rules.limits import gap_seconds
from pipeline.tables.cells import format_time

CONNECTION_FIGURES = [
    f"{name}_{when}" for name in ("transfers_share", "wait_minutes", "missed_share") for when in ("before", "after")
]

EFFECT_COLUMNS = [
    "proposal",
    "kind",
    "route",
    "to_route",
    "place",
    "before",
    "after",
    "days",
    "first",
    "trips",
    "change_seconds",
    PROPOSAL_NAME,
]


def proposal_table(summary: Summary, between: str = " ") -> pd.DataFrame:
    """The summary's proposals, with `between` joining their instructions."""
    rows = [
        {
            **dict(each),
            "instructions": between.join(each.instructions),
            "needs": _spaced(each.needs),
            "required": "yes" if each.required else "no",
        }
        for each in summary.proposals
    ]
    columns = [name for name in ProposalFigures.model_fields if name not in Effects.__annotations__]
    return pd.DataFrame(rows, columns=columns).astype({"margin_minutes": float})


def effect_table(summary: Summary) -> pd.DataFrame:
    """A row for each line of what each proposal does alone. Where there are no proposals, of what the change does."""
    parts: dict[int | None, Effects] = {each.proposal: each for each in summary.proposals}
    rows = []
    for number, effects in (parts or ({None: summary.change} if summary.change else {})).items():
        own = [{**row, "route": row["from_route"], "trips": row["arrivals"]} for row in effects.connections]
        minutes = [
            {"kind": "vehicle minutes", "days": days, "after": f"{more:+g} min"}
            for days, more in effects.vehicle_minutes.items()
        ]
        name = summary.proposals[number - 1].name if number else ""
        rows += [{"proposal": number, PROPOSAL_NAME: name, **row} for row in (*own, *effects.costs, *minutes)]
    numbers = dict.fromkeys(["proposal", "trips", "change_seconds"], "Int64")
    table = pd.DataFrame(rows, columns=EFFECT_COLUMNS, dtype=object)
    return table.fillna({name: "" for name in table if name not in numbers}).astype(numbers)


def _spaced(numbers: Iterable[int]) -> str:
    """A spreadsheet would make a date of 1-3, and a fraction of 1,3."""
    return " ".join(map(str, numbers))


def change_table(
    network: Network,
    plan: Plan,
    proposals: Sequence[Proposal] = (),
    names: Names | None = None,
    listed: np.ndarray | None = None,
) -> pd.DataFrame:
    """One row for each trip that moves, or else that `listed` marks, by route and departure. The index is the trip.

    `proposed_shift_minutes` repeats the shift, so that `apply` can tell whether the shift or the time was edited. With
    `proposal_needs`, the table alone is enough to choose among proposals.
    """
    journeys = network.vehicle_journeys.drop_duplicates("trip")
    journeys = journeys[(plan.shifts != 0 if listed is None else listed)[journeys.trip]].sort_values(
        ["route", "start", "trip"]
    )
    trips, routes, shift = (
        network.trips.iloc[journeys.trip],
        network.routes.iloc[journeys.route],
        plan.shifts[journeys.trip],
    )
    number = proposal_numbers(list(proposals), len(plan.shifts))[journeys.trip]
    columns = {
        "trip_id": trips.trip_id.array,
        "route_id": routes.route_id.array,
        "route": routes["name"].array,
        "direction_id": trips.direction_id.array,
        "headsign": trips.headsign.array,
        "service_id": trips.service_id.array,
        "block_id": trips.block_id.array,
        "first_stop": network.stops["name"].array[journeys.first_stop.to_numpy()],
        "departure_before": [format_time(seconds) for seconds in journeys.start],
        "departure_after": [format_time(seconds) for seconds in journeys.start + 60 * shift],
        "shift_minutes": shift,
        "proposed_shift_minutes": shift,
        "proposal": pd.arrays.IntegerArray(number, number == 0),
        "proposal_needs": np.array(["", *(_spaced(each.needs) for each in proposals)], object)[number],
        PROPOSAL_NAME: names.trips[journeys.trip] if names else "",
    }
    return pd.DataFrame(columns, index=trips.index)


def block_table(
    network: Network, plan: Plan, proposals: Sequence[Proposal] = (), names: Names | None = None
) -> pd.DataFrame:
    """The rows of `change_table` by block, with the other trips of those blocks and the layover after each trip.

    Where different trips follow on different days, the layover is the shortest.
    """
    network, shifts = network.own, plan.shifts[: len(network.own.trips)]
    blocks = network.trips.block_id
    trip = network.column("trip")
    touched = (blocks.isin(blocks[shifts != 0]) & (blocks != "")).to_numpy()
    table = change_table(network, Plan(shifts), proposals, names, touched | (shifts != 0))
    pairs = network.consecutive_journeys("block")
    first = trip[pairs.a]
    second = trip[pairs.b]
    minutes = gap_seconds(network, pairs) / 60
    for when, layovers in (("before", minutes), ("after", minutes + shifts[second] - shifts[first])):
        table[f"layover_minutes_{when}"] = pd.Series(layovers).groupby(first).min().round(1).reindex(table.index)
    table = table.assign(
        loose=table.block_id == "", start=network.vehicle_journeys.groupby("trip").start.min().loc[table.index]
    )
    table = table.sort_values(["loose", "block_id", "service_id", "start"], kind="stable")
    leading = ["block_id", "service_id"]
    return table[leading + table.columns.drop([*leading, "route_id", "direction_id", "loose", "start"]).tolist()]


def connection_rows(evaluation: Evaluation | None) -> pd.DataFrame:
    """The rows of `connections.csv`. They hold shares, not riders: an estimate has no totals."""
    columns = [*NAMES, *CONNECTION_FIGURES, "volumes", *KEYS]
    if evaluation is None:
        return pd.DataFrame(columns=columns)
    table = evaluation.connections[columns]
    return table.round({name: 2 if "minutes" in name else 6 for name in CONNECTION_FIGURES})
