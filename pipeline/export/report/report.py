"""`report.html`: what goes into it."""

from pathlib import Path

import pandas as pd

from pipeline.evaluation.connections import FEWEST_TRANSFERS, KEYS, well_sampled
from pipeline.evaluation.evaluation import Evaluation
from pipeline.export.report.catalogue import catalogue_of
from pipeline.export.report.page import feed_context, file_name, write_page
from pipeline.export.report.proposals import proposal_data, told_connections
from pipeline.export.report.riders import rider_data
from pipeline.export.report.timetables import timetable_data
from pipeline.export.report.transfers import transfer_data
from pipeline.export.report.ways import route_ways
from pipeline.export.suggestions import suggestion
from pipeline.export.summary import Summary
from pipeline.gtfs.feed import Feed
from pipeline.network.network import Network
from pipeline.proposals.explanation import EXTRA_SHIFT_MINUTES, Explanation

SCRIPTS = (
    *("model", "tiles", "map_view", "map", "zone", "stop_search", "changes", "time_axis", "zone_timeline", "timeline"),
    *("outcomes", "spreads", "timetable", "decisions", "proposals", "proposal_place", "search", "areas"),
    *("printing", "report"),
)


def write_report(
    feed: Feed,
    network: Network,
    summary: Summary,
    evaluation: Evaluation | None,
    connections: pd.DataFrame,
    explanation: Explanation | None,
    path: Path,
) -> None:
    """`connections` are the evaluation's `connection_rows`."""
    context = {
        **feed_context(feed, network),
        "summary": summary,
        "changed": evaluation is not None and not evaluation.before.timetable.same_as(evaluation.after.timetable),
        "binding_rules": explanation.binding_rules if explanation else [],
        "suggestion": suggestion(summary, file_name(summary.source)),
        "fewest_transfers": FEWEST_TRANSFERS,
        "extra_shift_minutes": EXTRA_SHIFT_MINUTES,
    }
    if evaluation is None:
        write_page("report.html", context, None, (), path)
        return
    before = evaluation.before.timetable
    after = evaluation.after.timetable
    figures = summary.as_dict()
    catalogue = catalogue_of([before.model.network, after.model.network])
    descriptions = explanation.proposals if explanation else []
    shown = well_sampled(connections, evaluation, told_connections(before.model, descriptions))
    worst = pd.DataFrame(summary.worst_connections, columns=KEYS).merge(shown[KEYS].reset_index(), on=KEYS)
    data = {
        "changed": context["changed"],
        **rider_data(summary, evaluation),
        "decisions": figures.get("decisions"),
        "search": figures.get("search"),
        **catalogue.tables(),
        **timetable_data(before, after, catalogue),
        **transfer_data(evaluation, connections, shown, catalogue),
        "worst": worst["index"].tolist(),
        "ways": route_ways(feed, [before.model.network, after.model.network], catalogue),
        **proposal_data(before.model, summary, descriptions, shown, catalogue),
    }
    write_page("report.html", context, data, SCRIPTS, path)
