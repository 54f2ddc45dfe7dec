"""What a change does and costs, as `summary.json` has it."""

from collections.abc import Sequence
from typing import Any, Protocol

from pipeline.export.figures import Part, TableRows
from pipeline.network.network import Network
from pipeline.proposals.change import Change, Mend
from pipeline.proposals.connections import ConnectionLine
from pipeline.proposals.costs import CostLine
from pipeline.rules.breaches import Breach

POSITIONS = ("day", "call", "feeder_call", "departure_call", "weight")
"""They mean nothing outside the run."""


class Effects(Protocol):
    """Of a proposal, or of a whole change. Each row has its `words`, and the same in columns."""

    connections: TableRows
    costs: TableRows
    vehicle_minutes: dict[str, float]


class MendFigures(Part):
    """`shifts` are by trip_id, and `breaches` those that are left."""

    moves: list[str]
    shifts: dict[str, int]
    minutes_saved_a_journey: float
    breaches: list[Breach]


class ChangeFigures(Part):
    """By the measure. `mend` is one that was made if `is_mended`, and else one that is offered."""

    minutes_saved_a_journey: float
    range_minutes: tuple[float, float]
    more_late_share: float
    lost_share: float
    connections: TableRows
    costs: TableRows
    vehicle_minutes: dict[str, float]
    mend: MendFigures | None = None
    is_mended: bool = False


def effects_of(change: Change) -> dict[str, Any]:
    """The fields of `Effects`."""

    def rows(lines: Sequence[ConnectionLine | CostLine]) -> TableRows:
        cells = ({"words": line.said(change.before), **vars(line)} for line in lines)
        return [{name: cell for name, cell in row.items() if name not in POSITIONS} for row in cells]

    return {
        "connections": rows(change.connections),
        "costs": rows(change.costs),
        "vehicle_minutes": change.vehicle_minutes,
    }


def change_figures(change: Change) -> ChangeFigures:
    effect = change.effect
    figures = {
        "minutes_saved_a_journey": effect.minutes,
        "range_minutes": (effect.saved.min(), effect.saved.max()),
        "more_late_share": effect.more_late[0],
        "lost_share": effect.lost,
    }
    return ChangeFigures.model_validate(figures | effects_of(change))


def mend_figures(network: Network, mend: Mend, minutes_saved: float) -> MendFigures:
    ids = network.trips.trip_id.to_numpy()
    shifts = {ids[move.trip]: mend.plan.shifts[move.trip] for move in mend.moves}
    return MendFigures(moves=mend.lines, shifts=shifts, minutes_saved_a_journey=minutes_saved, breaches=mend.breaches)
