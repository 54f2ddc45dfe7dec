"""The page's proposals, with what it takes to show their edits and the timelines of their reasons."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.evaluation.connections import KEYS, describe
from pipeline.export.report.catalogue import Catalogue, columns
from pipeline.export.report.timetables import shown_journeys
from pipeline.export.summary import Summary
from pipeline.proposals.descriptions import Description
from pipeline.proposals.printed_waits import walk_seconds
from pipeline.proposals.proposals import proposal_numbers
from pipeline.proposals.sentences import Case


def told_connections(model: RiderModel, descriptions: list[Description]) -> pd.DataFrame:
    """A row for each case that a proposal tells of: the fields of a `Case`, and the KEYS of its connection."""
    told = [case for each in descriptions for case in (each.case, each.losing_case) if case]
    cases = pd.DataFrame(told, columns=Case._fields, dtype=np.int64)
    return describe(model, cases.assign(feeder_call=cases.feeder_after, departure_call=cases.departure_after))


def proposal_data(
    model: RiderModel, summary: Summary, descriptions: list[Description], shown: pd.DataFrame, catalogue: Catalogue
) -> dict[str, Any]:
    """Vehicle journeys are numbered as `shown_journeys` has them, and `proposal_of` holds each one's proposal, or 0.

    `shown` are the page's connections.
    """
    network = model.network
    journeys = shown_journeys(network)
    stops = np.append(catalogue.stop_numbers(network), -1)
    cases = _cases(model, told_connections(model, descriptions), shown, stops)
    places = [
        {
            "journeys": journeys.index.searchsorted(each.journeys).tolist(),
            "days": each.days,
            "stop": int(stops[each.stop]),
            "losing_stop": int(stops[each.losing_stop]),
            "case": cases.get(each.case),
            "losing_case": cases.get(each.losing_case),
        }
        for each in descriptions
    ]
    numbers = proposal_numbers([each.proposal for each in descriptions], len(network.trips))
    rows = [dict(figures) | place for figures, place in zip(summary.proposals, places, strict=True)]
    table = columns(pd.DataFrame(rows)) or {"proposal": []}
    return {"proposals": table, "proposal_of": numbers[journeys.trip].tolist()}


def _cases(model: RiderModel, told: pd.DataFrame, shown: pd.DataFrame, stops: np.ndarray) -> dict[Case | None, Any]:
    """For those of the shown connections. `ways` has the walk before and the walk after, as the page's `walks` do."""
    network = model.network
    told = told.merge(shown[KEYS].reset_index(names="connection"), on=KEYS)
    ways = []
    for when in ("before", "after"):
        feeder, departure = (told[f"{end}_{when}"].to_numpy() for end in ("feeder", "departure"))
        walk, change = walk_seconds(model.zones.walks, feeder, departure)
        from_stop, to_stop = stops[network.calls.stop[[feeder, departure]]]
        way = {"from_stop": from_stop, "to_stop": to_stop, "walk": walk, "change": change}
        ways.append(pd.DataFrame(way).to_dict("records"))
    facts = told[["connection", "day"]].assign(
        arrival=network.calls.arrival[told.feeder_after],
        from_course=network.of_calls("line", told.feeder_after),
        to_course=network.of_calls("line", told.departure_after),
    )
    rows = zip(told[list(Case._fields)].to_numpy().tolist(), facts.to_dict("records"), *ways, strict=True)
    return {Case(*case): {**fact, "ways": [before, after]} for case, fact, before, after in rows}
