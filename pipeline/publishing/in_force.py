"""Which of our timetables the buses ran to, and when. A delay is measured against that one."""

from collections.abc import Iterator

from pipeline.observations.matching import PublishedTimes
from pipeline.publishing.history import FeedVersion, HistoryState
from pipeline.publishing.trip_record import TripRecord


def timetables_in_force(state: HistoryState, records: list[TripRecord]) -> list[PublishedTimes]:
    """`records` are those of the released versions. One that was rolled back counts for as long as it was out."""
    pairs = zip(state.released(), records, strict=True)
    times = [each for version, record in pairs for each in published_times(version, record)]
    return sorted(times, key=lambda each: (each.published, each.since))


def published_times(version: FeedVersion, record: TripRecord) -> Iterator[PublishedTimes]:
    for period in record.periods:
        starts = (record.trips.start + 60 * period.plan.shifts).groupby(record.trips.trip_id).first().to_dict()
        for moment in version.published_at or [version.made]:
            yield PublishedTimes(moment.timestamp(), period.since, starts)
