"""`summary.json`: a run's figures. It holds no clock time, so the same run always gives the same bytes."""

import json
from datetime import date
from pathlib import Path
from typing import Any, Literal

import numpy as np

from pipeline.delays.learning import Learned
from pipeline.errors import Flaw
from pipeline.evaluation.replay import Replay
from pipeline.evaluation.scores import Score
from pipeline.export.change_figures import ChangeFigures, effects_of
from pipeline.export.decision_figures import DecisionFigures
from pipeline.export.figures import PLACES, Part, TableRows
from pipeline.export.hold_figures import HoldFigures
from pipeline.export.rider_figures import RiderFigures
from pipeline.export.running_time_figures import RunningTimeFigures
from pipeline.network.network import Network
from pipeline.planning.edits import find_edits, patterns_of
from pipeline.proposals.descriptions import Description
from pipeline.rules.breaches import Breach, VehicleUse
from pipeline.rules.constraints import Rulebook
from pipeline.tables.receipt import Receipt

FORMAT_VERSION = 1


class TripFigures(Part):
    total: int
    movable: int
    moved: int
    edits: int | None = None
    mean_shift_minutes: float
    greatest_shift_minutes: int | float


class ProposalFigures(Part):
    """It saves `minutes_saved_alone` with nothing but its `needs`, and `minutes_saved_a_journey` after all before it.

    The figures `so_far` are those of proposals 1 to this one. The last three are the `Effects` of it alone.
    """

    proposal: int
    name: str = ""
    minutes_saved_alone: float | None = None
    instructions: list[str]
    reason: str
    who_loses: str
    needs: list[int]
    required: bool
    edits: int
    trips: int
    minutes_saved_a_journey: float
    edits_so_far: int
    minutes_saved_so_far: float
    firmness: Literal["firm", "unsure", "estimated"] = "estimated"
    margin_minutes: float | None = None
    connections: TableRows = []
    costs: TableRows = []
    vehicle_minutes: dict[str, float] = {}


class DutyFigures(Part):
    total: int
    retimed: int
    trips_without_duty: int
    most_spread_growth_minutes: float
    most_paid_growth_minutes: float


class ProofFigures(Part):
    optimum_proved: bool
    gain: int
    gain_bound: int


class SearchFigures(Part):
    rounds: int
    timed_out: bool
    minutes_saved_by_round: list[list[float]]
    more_late_share_by_round: list[list[float]] = []
    operators: TableRows
    exact: ProofFigures | None = None


class ReplayFigures(Part):
    minutes_saved_a_journey: float
    confidence_interval: tuple[float, float]
    modelled_minutes_saved_a_journey: float
    before: Score
    after: Score
    failed_transfers: TableRows


class ObservationFigures(Part):
    visits: int
    matched: int
    left_out: dict[str, int]
    fitted_dates: list[date]
    held_out_dates: list[date]
    replay: ReplayFigures | None = None
    stretches: TableRows


class Summary(Part):
    """`docs/reference.md` says what each field holds, and which commands set it."""

    format_version: int
    syncbus_version: str
    source: str
    volumes: str
    observed: list[str]
    receipts: list[Receipt] = []
    riders: RiderFigures | None
    observations: ObservationFigures | None = None
    command: str
    compared_with: str | None = None
    outcome: Literal["revised", "unchanged"] | None = None
    reason: str | None = None
    trips: TripFigures
    proposals: list[ProposalFigures] = []
    proposals_taken: list[int] = []
    instructions: list[str] = []
    change: ChangeFigures | None = None
    holds: HoldFigures | None = None
    decisions: DecisionFigures | None = None
    vehicles: list[VehicleUse] = []
    duties: DutyFigures | None = None
    running_times: RunningTimeFigures | None = None
    search: SearchFigures | None = None
    validator_errors_of_the_source: dict[str, int] = {}
    worst_connections: TableRows = []
    near_misses: TableRows = []
    breaches: list[Breach] = []
    zones: int
    warnings: list[Flaw]
    not_checked: list[str]
    settings: dict[str, Any]

    @property
    def more_buses(self) -> int:
        """On the day type that needs most more. It is negative only if every day type saves."""
        return max((day.buses_after - day.buses_before for day in self.vehicles), default=0)

    @property
    def more_hours_share(self) -> float | None:
        """Likewise for vehicle hours. None where the feed has no blocks."""
        return max((day.hours_after / day.hours_before - 1 for day in self.vehicles if day.hours_before), default=None)

    def as_dict(self, *keys: str) -> dict[str, Any]:
        """Whole, or only these keys."""
        return self.model_dump(mode="json", exclude_unset=True, include=set(keys) or None)

    def write(self, path: Path) -> None:
        text = json.dumps(self.as_dict(), indent=2, ensure_ascii=False, allow_nan=False)
        path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def trip_figures(network: Network, rulebook: Rulebook, shift_minutes: np.ndarray) -> TripFigures:
    moved = np.abs(shift_minutes[shift_minutes != 0])
    return TripFigures(
        total=len(network.own.trips),
        movable=rulebook.movable.sum(),
        moved=len(moved),
        edits=find_edits(network, patterns_of(network), shift_minutes).edit.nunique(),
        mean_shift_minutes=moved.mean() if len(moved) else 0,
        greatest_shift_minutes=moved.max(initial=0),
    )


def proposal_figures(descriptions: list[Description]) -> list[ProposalFigures]:
    """A gain is the step between two rounded totals, so that the gains as written add up to the last."""
    totals = np.array([0.0, *(each.proposal.so_far.minutes for each in descriptions)]).round(PLACES)
    edits = np.cumsum([0, *(len(each.instructions) for each in descriptions)])
    return [
        ProposalFigures(
            proposal=number,
            minutes_saved_alone=each.proposal.alone.minutes,
            instructions=each.instructions,
            reason=each.reason,
            who_loses=each.who_loses,
            needs=list(each.proposal.needs),
            required=each.proposal.required,
            edits=len(each.instructions),
            trips=len(each.proposal.trips),
            minutes_saved_a_journey=totals[number] - totals[number - 1],
            firmness="firm" if each.proposal.alone.saved.min() > 0 else "unsure",
            margin_minutes=each.proposal.alone.minutes - each.proposal.alone.saved.min(),
            edits_so_far=edits[number],
            minutes_saved_so_far=totals[number],
            **effects_of(each.change),
        )
        for number, each in enumerate(descriptions, 1)
    ]


def observation_figures(learned: Learned, stretches: TableRows, replay: Replay | None) -> ObservationFigures:
    figures = ObservationFigures(
        visits=learned.matched + sum(learned.left_out.values()),
        matched=learned.matched,
        left_out={status.name.lower(): count for status, count in learned.left_out.items()},
        fitted_dates=learned.fitted,
        held_out_dates=[day.date for day in learned.held_out],
        stretches=stretches,
    )
    if replay:
        figures.replay = ReplayFigures(
            minutes_saved_a_journey=replay.evaluation.gain.minutes_saved_a_journey,
            confidence_interval=replay.evaluation.gain.confidence_interval,
            modelled_minutes_saved_a_journey=replay.modelled_minutes,
            before=replay.evaluation.before.score,
            after=replay.evaluation.after.score,
            failed_transfers=replay.failed_transfers().to_dict("records"),
        )
    return figures
