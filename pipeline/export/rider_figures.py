"""The key `riders` of `summary.json`."""

from pipeline.assignment.fitting import Agreement
from pipeline.evaluation.assumptions import Alternative
from pipeline.evaluation.evaluation import Evaluation
from pipeline.evaluation.gains import Gain
from pipeline.evaluation.scores import Score
from pipeline.export.figures import Part, TableRows


class CountedFigures(Part):
    volumes: str
    riders_a_day: float
    wait_minutes_before: float
    wait_minutes_after: float


class RiderFigures(Part, Gain):
    """The gain, both scores, and the totals of an average day where the agency has counted them."""

    volumes: str
    sample_size: int
    before: Score
    after: Score
    journeys_a_day: int | None = None
    rider_hours_saved_a_day: float | None = None
    counted_transfers: CountedFigures | None = None
    by_day: TableRows
    by_hour: TableRows
    other_assumptions: list[Alternative] = []
    minutes_saved_range: tuple[float, float] | None = None
    transferring_share: float | None = None
    fit: list[Agreement] = []
    groups: TableRows = []
    journeys_in_areas_share: float | None = None


def rider_figures(evaluation: Evaluation) -> RiderFigures:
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
    )
    if evaluation.gain_range:
        riders.minutes_saved_range = evaluation.gain_range
    if model.agreements:
        riders.fit = list(model.agreements)
    if evaluation.areas:
        riders.groups = evaluation.areas.groups.to_dict("records")
        riders.journeys_in_areas_share = evaluation.areas.areas.journeys_share.sum()
    if model.has_totals:
        riders.journeys_a_day = round(evaluation.journeys)
        riders.rider_hours_saved_a_day = evaluation.journeys * evaluation.gain.minutes_saved_a_journey / 60
    old, new = evaluation.before.counted, evaluation.after.counted
    if old.riders and new.riders:
        waits = {"wait_minutes_before": old.minutes / old.riders, "wait_minutes_after": new.minutes / new.riders}
        riders.counted_transfers = CountedFigures(volumes="observed", riders_a_day=old.riders, **waits)
    return riders
