"""Which files a run writes beside its feed."""

from pathlib import Path

import pandas as pd

from pipeline.assessment.assess import Assessment
from pipeline.demand.survey import Survey
from pipeline.report.report import write_report
from pipeline.results.folder import SUMMARY
from pipeline.results.summary import Summary, summarize, write_summary
from pipeline.results.tables import change_table, connection_rows, write_csv
from pipeline.results.workbook import write_workbook
from pipeline.results.zones import write_geojson, zone_table
from pipeline.revision import Revision
from pipeline.study import Study


def write_results(
    revision: Revision, validator_errors: dict[str, int], folder: Path, more: Summary | None = None
) -> Summary:
    """`more` holds what the command adds to the summary."""
    summary = summarize(revision, validator_errors) | (more or {})
    write_csv(change_table(revision.study.network, revision.shifts), folder / "changes.csv")
    connections = write_findings(revision.study, revision.assessment, summary, folder, revision.plan.survey)
    write_workbook(revision, connections, summary, folder / "changes.xlsx")
    return summary


def write_findings(
    study: Study, assessment: Assessment | None, summary: Summary, folder: Path, survey: Survey | None = None
) -> pd.DataFrame:
    """The files that `evaluate` and `compare` write too. Returns the rows of `connections.csv`."""
    connections = connection_rows(assessment)
    write_csv(connections, folder / "connections.csv")
    write_geojson(zone_table(study, connections), folder / "zones.geojson")
    write_report(study, assessment, connections, summary, survey, folder / "report.html")
    write_summary(summary, folder / SUMMARY)
    return connections
