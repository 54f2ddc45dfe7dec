"""The key `holds` of `summary.json`."""

from typing import Any

from pipeline.evaluation.doubt import Doubt
from pipeline.export.figures import Part

MEET_NOTE = "These buses are timed to meet, so drivers may wait already. The low end counts nothing for it."


class HoldProposalFigures(Part):
    """`riders_kept_waiting_share` is of all journeys. `rule` has the fields of a HoldRule."""

    proposal: int
    name: str = ""
    instruction: str
    who_gains: str
    who_waits: str
    needs: list[int]
    minutes_saved_a_journey: float
    departures: int
    wait_share: float
    mean_wait_minutes: float
    caught_share_before: float
    caught_share_after: float
    riders_kept_waiting_share: float
    on_time_share_before: float | None
    on_time_share_after: float | None
    rule: dict[str, Any]
    at_timed_meet: bool = False
    least_minutes_saved_a_journey: float | None = None

    @property
    def ends(self) -> tuple[float, float]:
        least = self.least_minutes_saved_a_journey
        return self.minutes_saved_a_journey if least is None else least, self.minutes_saved_a_journey


class Outlook(Part):
    """The whole plan against today."""

    minutes_saved_a_journey: float
    confidence_interval: tuple[float, float]
    late_share: float
    missed_connections_share: float
    on_time_share: float
    minutes_saved_on_real_days: float | None = None
    doubt: Doubt | None = None

    @property
    def ends(self) -> tuple[float, ...]:
        return self.doubt.ends if self.doubt else (self.minutes_saved_a_journey,)


class HoldFigures(Part):
    """`minutes_saved_a_journey` is what drivers' waiting adds. `practice` says who is taken to wait today."""

    mode: str
    practice: list[str]
    practice_after: list[str] | None = None
    minutes_saved_a_journey: float = 0
    confidence_interval: tuple[float, float] | None = None
    doubt: Doubt | None = None
    if_kept: Outlook | None = None
    if_not_kept: Outlook | None = None
    proposals: list[HoldProposalFigures] = []
