"""The summary and the files that every command has. They need neither the planner nor the workbook."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pipeline.evaluation.doubt import ON_REAL_DAYS
from pipeline.evaluation.evaluation import Evaluation
from pipeline.evaluation.replay import replay_real_days
from pipeline.export.duties import duty_figures, not_checked
from pipeline.export.folder import SUMMARY
from pipeline.export.hold_figures import HoldFigures
from pipeline.export.report.report import write_report
from pipeline.export.rider_figures import rider_figures
from pipeline.export.rider_files import write_rider_files
from pipeline.export.summary import (
    FORMAT_VERSION,
    Summary,
    observation_figures,
    trip_figures,
)
from pipeline.export.tables import connection_rows
from pipeline.jobs.baseline import Baseline
from pipeline.settings import Settings
from pipeline.stages import stage
from pipeline.version import VERSION

if TYPE_CHECKING:
    from pipeline.proposals.explanation import Explanation


@stage("report")
def write_results(
    baseline: Baseline,
    summary: Summary,
    evaluation: Evaluation | None,
    folder: Path,
    explanation: "Explanation | None" = None,
) -> None:
    network = baseline.network
    connections = connection_rows(evaluation)
    write_rider_files(baseline.model, evaluation, connections, folder)
    times = baseline.retiming.times if baseline.retiming else None
    write_report(baseline.feed, network, summary, evaluation, connections, explanation, folder / "report.html", times)
    summary.write(folder / SUMMARY)


def summarize(
    command: str, baseline: Baseline, evaluation: Evaluation | None, shift_minutes: np.ndarray, settings: Settings
) -> Summary:
    """What every command's summary holds."""
    model = baseline.model
    summary = Summary(
        format_version=FORMAT_VERSION,
        syncbus_version=VERSION,
        source=baseline.feed.name,
        volumes=model.volumes,
        observed=list(model.observed),
        riders=rider_figures(evaluation, settings.demand.journeys_a_day) if evaluation else None,
        command=command,
        trips=trip_figures(model.network, baseline.rulebook, shift_minutes),
        holds=HoldFigures(mode=settings.holds.mode, practice=list(baseline.practice)),
        zones=len(model.zones.table),
        warnings=[*model.network.flaws, *model.flaws, *baseline.rulebook.flaws],
        not_checked=not_checked(None),
        settings=settings.model_dump(mode="json", exclude={"search": {"processes"}}),
    )
    if model.receipts:
        summary.receipts = list(model.receipts)
    if baseline.duties and baseline.duties.count:
        summary.duties = duty_figures(baseline.duties, baseline.rulebook.movable, shift_minutes)
        summary.not_checked = not_checked(summary.duties)
        summary.receipts = [*model.receipts, baseline.duties.files.receipt(baseline.duties.count)]
    if learned := model.learned:
        replay = replay_real_days(evaluation, settings.search) if evaluation and learned.held_out else None
        summary.observations = observation_figures(
            learned, baseline.survey.stretches if baseline.survey else [], replay
        )
        if replay and summary.riders:
            replayed = replay.evaluation.gain.minutes_saved_a_journey
            summary.riders.set_doubt(summary.riders.range.also(ON_REAL_DAYS, replayed))
    return summary
