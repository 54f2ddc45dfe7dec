"""Which files a run writes beside its feed."""

from pathlib import Path

from pipeline.assessment.assess import Assessment
from pipeline.results.folder import SUMMARY
from pipeline.results.summary import Summary, summarize, write_summary
from pipeline.results.tables import change_table, connection_rows, write_csv
from pipeline.results.zones import write_geojson, zone_table
from pipeline.revision import Revision
from pipeline.study import Study


def write_results(revision: Revision, validator_errors: dict[str, int], folder: Path) -> Summary:
    summary = summarize(revision, validator_errors)
    write_csv(change_table(revision.study.network, revision.shifts), folder / "changes.csv")
    write_findings(revision.study, revision.assessment, summary, folder)
    return summary


def write_findings(study: Study, assessment: Assessment | None, summary: Summary, folder: Path) -> None:
    """The files that `evaluate` and `compare` write too."""
    connections = connection_rows(assessment)
    write_csv(connections, folder / "connections.csv")
    write_geojson(zone_table(study, connections), folder / "zones.geojson")
    write_summary(summary, folder / SUMMARY)
