"""The one page: what goes into it. Saved, it is `report.html`; served with a session's state, it is the workbench."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pipeline.evaluation.connections import FEWEST_TRANSFERS, KEYS, well_sampled
from pipeline.evaluation.evaluation import Evaluation
from pipeline.evaluation.weak_spots import NEAR_MINUTES
from pipeline.export.report.bands import band_data
from pipeline.export.report.catalogue import CONNECTION, WAY, catalogue_of
from pipeline.export.report.page import feed_context, page_text, write_page
from pipeline.export.report.pairings import TIGHT_MINUTES, Pairings
from pipeline.export.report.proposals import proposal_data
from pipeline.export.report.riders import rider_data
from pipeline.export.report.timetables import shift_data, timetable_data
from pipeline.export.report.transfers import connection_data, near_miss_data, sampled_transfers, transfer_data
from pipeline.export.report.ways import route_ways, walk_data
from pipeline.export.suggestions import suggestion
from pipeline.export.summary import Summary
from pipeline.gtfs.feed import Feed
from pipeline.network.network import Network
from pipeline.runtimes.fitting import RunningTimes

if TYPE_CHECKING:
    from pipeline.proposals.explanation import Explanation

VIEWS = (
    *("model", "place", "time_axis", "map", "change", "network", "selection"),
    *("hub_changes", "hub_marks", "hub", "timetable", "route_chart"),
    *("proposals", "outcomes", "spreads", "search", "areas", "bands"),
)
EDITING = ("server", "effect", "mends", "variants", "setup")


@dataclass(frozen=True)
class Report:
    """`context` is for the template, and `data` for the scripts."""

    context: dict[str, Any]
    data: dict[str, Any]
    pairings: Pairings

    def served(self, context: Mapping[str, Any], state: Mapping[str, Any]) -> str:
        whole = {**self.context, **context, "served": True}
        return page_text("report.html", whole, {**self.data, "state": state}, [*VIEWS, *EDITING, "report"])


def write_report(
    feed: Feed,
    network: Network,
    summary: Summary,
    evaluation: Evaluation | None,
    connections: pd.DataFrame,
    explanation: "Explanation | None",
    path: Path,
    times: RunningTimes | None = None,
) -> None:
    """`connections` are the evaluation's `connection_rows`."""
    if evaluation is None:
        write_page("report.html", _context(feed, network, summary, False, explanation), None, (), path)
        return
    report = report_of(feed, network, summary, evaluation, connections, explanation, times)
    plan, data = evaluation.after.timetable.plan, report.data
    descriptions = explanation.proposals if explanation else []
    proposals = proposal_data(network, report.pairings.catalogue, summary.proposals, descriptions)
    for proposal in proposals:
        is_taken = summary.decisions is not None and proposal["number"] in summary.decisions.taken
        proposal["answer"] = "take" if is_taken else None
    cases = [*data["near_misses"], *(line for each in proposals for line in each["connections"])]
    told = pd.DataFrame(cases, columns=[*CONNECTION, *WAY, "day"], dtype=int)
    days = pd.DataFrame({"day": range(len(network.days)), "days": [day.share for day in network.days]})
    used = pd.DataFrame(data["connections"], columns=[*CONNECTION, "share"]).merge(days, "cross")
    used = used.assign(riders=used.share * used.days).sort_values("riders", ascending=False, kind="stable")
    pairings = report.pairings.with_ways(told).packed(plan, pd.concat([told, used])[[*CONNECTION, "day"]].astype(int))
    saved = {"plan": {"shifts": shift_data(plan.shifts), "proposals": proposals}, "pairings": pairings}
    write_page("report.html", report.context, data | saved, [*VIEWS, "report"], path)


def report_of(
    feed: Feed,
    network: Network,
    summary: Summary,
    evaluation: Evaluation,
    connections: pd.DataFrame,
    explanation: "Explanation | None" = None,
    times: RunningTimes | None = None,
) -> Report:
    before, after = evaluation.before.timetable, evaluation.after.timetable
    changed = not before.same_as(after)
    catalogue = catalogue_of([before.model] if after.model is before.model else [before.model, after.model])
    shown = well_sampled(connections, evaluation)
    transfers = sampled_transfers(evaluation, shown, catalogue)
    ways = transfers.groupby([*CONNECTION, *WAY], as_index=False).riders.sum()
    worst = pd.DataFrame(summary.worst_connections, columns=KEYS).merge(shown[KEYS].reset_index(), on=KEYS)
    data = {
        "changed": changed,
        **rider_data(summary, evaluation),
        "search": summary.as_dict("search").get("search"),
        **catalogue.tables(feed),
        **timetable_data(before, after, catalogue),
        **transfer_data(evaluation, connections, connection_data(shown, transfers), catalogue),
        "worst": worst["index"].tolist(),
        "near_misses": near_miss_data(before.model, summary.near_misses, catalogue),
        "ways": route_ways(feed, [before.model.network, after.model.network], catalogue),
        "apply_command": f"syncbus apply {shlex.quote(summary.source)} changes.xlsx",
    }
    usual = pd.concat([pd.DataFrame(data[name], columns=WAY) for name in ("connections", "near_misses")])
    data |= {"walks": walk_data(before.model, catalogue, usual), "running_times": band_data(times) if times else None}
    ways = ways.sort_values("riders", ascending=False, kind="stable")
    pairings = Pairings([before.model, after.model], catalogue, ways)
    return Report(_context(feed, network, summary, changed, explanation), data, pairings)


def _context(
    feed: Feed, network: Network, summary: Summary, changed: bool, explanation: "Explanation | None"
) -> dict[str, Any]:
    return {
        **feed_context(feed, network),
        "summary": summary,
        "served": False,
        "changed": changed,
        "binding_rules": explanation.binding_rules if explanation else [],
        "suggestion": suggestion(summary, summary.source),
        "open_command": f"syncbus open {shlex.quote(summary.source)}",
        "fewest_transfers": FEWEST_TRANSFERS,
        "extra_shift_minutes": explanation and explanation.extra_shift_minutes,
        "tight_minutes": TIGHT_MINUTES,
        "near_minutes": NEAR_MINUTES,
    }
