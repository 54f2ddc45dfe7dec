"""The files that tell of a run."""

from pathlib import Path

from pipeline.decisions.names import Names
from pipeline.evaluation.connections import well_sampled
from pipeline.evaluation.evaluation import Evaluation
from pipeline.export.edits import edit_table, listed_edits
from pipeline.export.folder import BOARD, EDITS, EFFECTS, NOTICE, SUMMARY
from pipeline.export.report.board import write_board
from pipeline.export.report.notice import write_notice
from pipeline.export.report.page import feed_context
from pipeline.export.report.report import write_report
from pipeline.export.rider_files import write_rider_files
from pipeline.export.summary import Summary
from pipeline.export.tables import change_table, connection_rows, effect_table, proposal_table
from pipeline.export.workbook import write_workbook
from pipeline.jobs.baseline import Baseline
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.network.words import TripWords
from pipeline.proposals.explanation import Explanation
from pipeline.stages import stage
from pipeline.tables.files import write_csv


@stage("report")
def write_results(
    baseline: Baseline,
    summary: Summary,
    evaluation: Evaluation | None,
    folder: Path,
    plan: Plan | None = None,
    explanation: Explanation | None = None,
    names: Names | None = None,
    marked: Network | None = None,
) -> None:
    """Every file but the feed. Without a `plan` there are no changes to list. `marked` has their timepoints."""
    network = baseline.network
    connections = connection_rows(evaluation)
    write_rider_files(baseline.model, evaluation, connections, folder)
    if plan is not None:
        proposals = [each.proposal for each in explanation.proposals] if explanation else []
        words = TripWords((marked or network).own)
        edits = listed_edits(words, plan, proposals, names)
        if summary.command in ("apply", "try"):
            summary.instructions = edits.words.tolist()
        else:
            write_csv(proposal_table(summary), folder / "proposals.csv")
        write_csv(change_table(network, plan, proposals, names), folder / "changes.csv")
        write_csv(edit_table(words, edits), folder / EDITS)
        write_csv(effect_table(summary), folder / EFFECTS)
        shown = well_sampled(connections, evaluation) if evaluation else connections
        write_workbook(network, plan, proposals, shown, summary, folder / "changes.xlsx", names)
        head = {**feed_context(baseline.feed, network), "summary": summary}
        if not baseline.retiming:  # New running times bring their own.
            write_notice(head, words, baseline.model.zones, edits, folder / NOTICE)
        write_board(head, evaluation, dict(zip(edits.words, edits.proposal_name, strict=True)), folder / BOARD)
    times = baseline.retiming.times if baseline.retiming else None
    write_report(baseline.feed, network, summary, evaluation, connections, explanation, folder / "report.html", times)
    summary.write(folder / SUMMARY)
