"""The key `riders` of `summary.json`."""

from pipeline.assignment.fitting import Agreement
from pipeline.demand.transfer_counts import are_counted, riders_a_day
from pipeline.evaluation.doubt import Doubt
from pipeline.evaluation.evaluation import Alternative, Evaluation, Experience
from pipeline.evaluation.gains import Gain
from pipeline.evaluation.savings import Savings, days_a_year
from pipeline.evaluation.scores import Score, mean
from pipeline.export.figures import Part, TableRows

LISTED_AREAS = 5


class CountedFigures(Part):
    volumes: str
    riders_a_day: float
    wait_minutes_before: float
    wait_minutes_after: float


class RiderFigures(Part, Gain):
    """The gain, both scores, and the totals where the agency has counted or stated its riders."""

    volumes: str
    sample_size: int
    before: Score
    after: Score
    journeys_a_day: int | None = None
    rider_hours_saved_a_day: float | None = None
    days_a_year: int | None = None
    rider_hours_saved_a_year: float | None = None
    doubt: Doubt | None = None
    counted_transfers: CountedFigures | None = None
    by_day: TableRows
    by_hour: TableRows
    other_assumptions: list[Alternative] = []
    minutes_saved_range: tuple[float, float] | None = None
    transferring_share: float | None = None
    fit: list[Agreement] = []
    groups: TableRows = []
    journeys_in_areas_share: float | None = None
    areas_losing_journeys: TableRows = []

    @property
    def range(self) -> Doubt:
        """A summary that an earlier release stored has no `doubt`."""
        return self.doubt or Doubt.of(self.minutes_saved_a_journey, {})

    @property
    def savings(self) -> Savings:
        return Savings((self.journeys_a_day or 0) * (self.days_a_year or 0))

    def set_doubt(self, doubt: Doubt) -> None:
        self.doubt = doubt
        if self.minutes_saved_range:
            self.minutes_saved_range = doubt.ends


def rider_figures(evaluation: Evaluation, stated_journeys: float | None = None) -> RiderFigures:
    """`stated_journeys`, on an average day, take the place of counted ones."""
    model = evaluation.before.timetable.model
    days = [model.network.days[day].name for day in evaluation.by_day.index]
    riders = RiderFigures(
        volumes=model.volumes,
        sample_size=evaluation.sample_size,
        **dict(evaluation.gain),
        before=evaluation.before.score,
        after=evaluation.after.score,
        by_day=evaluation.by_day.set_axis(days).reset_index(names="day").to_dict("records"),
        by_hour=evaluation.by_hour.reset_index(names="hour").to_dict("records"),
        other_assumptions=evaluation.alternatives,
        transferring_share=evaluation.transferring_share,
        doubt=evaluation.doubt,
    )
    if not model.knows_transfers:
        riders.minutes_saved_range = evaluation.doubt.ends
    if model.agreements:
        riders.fit = list(model.agreements)
    if evaluation.areas:
        riders.groups = evaluation.areas.groups.to_dict("records")
        riders.journeys_in_areas_share = evaluation.areas.areas.journeys_share.sum()
        areas = evaluation.areas.areas
        losing = areas.assign(lost=areas.lost_share * areas.journeys_share).query("lost > 0")
        listed = losing.nlargest(LISTED_AREAS, "lost")[["area_id", "name", "people", "lost_share"]]
        riders.areas_losing_journeys = listed.to_dict("records")
    if stated_journeys or model.has_totals:
        journeys = stated_journeys or evaluation.journeys
        hours = journeys * evaluation.gain.minutes_saved_a_journey / 60
        year = days_a_year(model.network)
        riders.journeys_a_day, riders.days_a_year = round(journeys), year
        riders.rider_hours_saved_a_day, riders.rider_hours_saved_a_year = hours, hours * year
    if any(count.riders for count in model.transfer_counts):
        riders.counted_transfers = CountedFigures(
            volumes="observed",
            riders_a_day=riders_a_day(model.network, model.transfer_counts),
            wait_minutes_before=_counted_wait(evaluation.before),
            wait_minutes_after=_counted_wait(evaluation.after),
        )
    return riders


def _counted_wait(experience: Experience) -> float:
    """Of the modelled riders who make the transfers that were counted."""
    model = experience.timetable.model
    own = experience.transfers[are_counted(model.network, model.transfer_counts, experience.transfers)]
    return mean(own.wait_minutes, own.riders)
