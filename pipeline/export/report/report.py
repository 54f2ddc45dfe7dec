"""`report.html`: what goes into it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.evaluation.connections import FEWEST_TRANSFERS
from pipeline.evaluation.evaluation import Evaluation
from pipeline.export.report.catalogue import Catalogue, catalogue_of, columns
from pipeline.export.report.page import feed_context, write_page
from pipeline.export.report.riders import rider_data
from pipeline.export.report.timetables import shown_journeys, timetable_data
from pipeline.export.report.transfers import transfer_data
from pipeline.export.report.ways import route_ways
from pipeline.export.summary import Summary
from pipeline.gtfs.feed import Feed
from pipeline.network.network import Network
from pipeline.proposals.descriptions import Description
from pipeline.proposals.explanation import EXTRA_SHIFT_MINUTES, Explanation
from pipeline.proposals.proposals import proposal_numbers

SCRIPTS = (
    *("model", "tiles", "map_view", "map", "zone", "changes", "time_axis", "zone_timeline", "timeline"),
    *("outcomes", "spreads", "timetable", "decisions", "proposals", "proposal_place", "search", "areas", "report"),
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
        "fewest_transfers": FEWEST_TRANSFERS,
        "extra_shift_minutes": EXTRA_SHIFT_MINUTES,
    }
    if evaluation is None:
        write_page("report.html", context, None, (), path)
        return
    before, after, figures = evaluation.before.timetable, evaluation.after.timetable, summary.as_dict()
    catalogue = catalogue_of([before.model.network, after.model.network])
    data = {
        "changed": context["changed"],
        **rider_data(summary, evaluation),
        "decisions": figures.get("decisions"),
        "search": figures.get("search"),
        **catalogue.tables(),
        **timetable_data(before, after, catalogue),
        **transfer_data(evaluation, connections, catalogue),
        "ways": route_ways(feed, [before.model.network, after.model.network], catalogue),
        **_proposal_data(network, summary, explanation.proposals if explanation else [], catalogue),
    }
    write_page("report.html", context, data, SCRIPTS, path)


def _proposal_data(
    network: Network, summary: Summary, descriptions: list[Description], catalogue: Catalogue
) -> dict[str, Any]:
    """Vehicle journeys are numbered as `shown_journeys` has them, and `proposal_of` holds each one's proposal, or 0."""
    shown, stops = shown_journeys(network), np.append(catalogue.stop_numbers(network), -1)
    places = [
        {
            "journeys": shown.index.searchsorted(each.journeys).tolist(),
            "days": each.days,
            "stop": int(stops[each.stop]),
            "losing_stop": int(stops[each.losing_stop]),
        }
        for each in descriptions
    ]
    numbers = proposal_numbers([each.proposal for each in descriptions], len(network.trips))
    rows = [dict(figures) | place for figures, place in zip(summary.proposals, places, strict=True)]
    return {"proposals": columns(pd.DataFrame(rows)) or {"proposal": []}, "proposal_of": numbers[shown.trip].tolist()}
