"""The holds as tables: one row for each pair of trips, and one for each proposal."""

import numpy as np
import pandas as pd

from pipeline.decisions.changes import PROPOSAL_NAME
from pipeline.export.hold_figures import HoldProposalFigures
from pipeline.export.summary import Summary
from pipeline.network.holds import HoldRule
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.network.signs import destinations
from pipeline.network.words import route_names
from pipeline.tables.cells import format_time


def hold_table(network: Network, plan: Plan, summary: Summary) -> pd.DataFrame:
    """The rows of `holds.csv`, in the order of the plan's pairs. Times are those of the revised timetable."""
    pairs, calls = plan.holds.pairs, network.calls
    numbers = np.array([each.proposal for each in summary.holds.proposals] if summary.holds else [], int)
    routes = route_names(network.routes).to_numpy()
    signs = destinations(network)
    columns = {"proposal": numbers[pairs["rule"]]}
    for end, call, moment in (("from", pairs["feeder_call"], "arrival"), ("to", pairs["departure_call"], "departure")):
        trip = network.of_calls("trip", call)
        stop = calls.stop[call]
        seconds = getattr(calls, moment)[call] + 60 * plan.shifts[trip]
        columns |= {
            f"{end}_trip_id": network.trips.trip_id.to_numpy()[trip],
            f"{end}_stop_sequence": calls.sequence[call].astype(np.int64),
            f"{end}_route": routes[network.of_calls("route", call)],
            f"{end}_towards": signs[calls.vehicle_journey[call]],
            f"{end}_stop_id": network.stops.stop_id.to_numpy()[stop],
            f"{end}_stop": network.stops["name"].to_numpy()[stop],
            moment: _times(seconds),
        }
    columns["max_hold_seconds"] = pairs["longest_seconds"]
    columns["leave_by"] = _times(seconds + pairs["longest_seconds"])
    columns["block_id"] = network.trips.block_id.to_numpy()[trip]
    columns["service_id"] = network.trips.service_id.to_numpy()[trip]
    columns["from_headsign"] = network.trips.headsign.to_numpy()[network.of_calls("trip", pairs["feeder_call"])]
    names = np.array([each.name for each in summary.holds.proposals] if summary.holds else [], str)
    columns[PROPOSAL_NAME] = names[pairs["rule"]]
    return pd.DataFrame(columns)


def hold_proposal_table(summary: Summary) -> pd.DataFrame:
    """The rows of `hold_proposals.csv`: each proposal's figures, and then its rule's fields."""
    rows = [
        {**dict(each), "needs": " ".join(map(str, each.needs)), **each.rule, "days": " ".join(each.rule["days"])}
        for each in (summary.holds.proposals if summary.holds else [])
    ]
    names = [name for name in HoldProposalFigures.model_fields if name != "rule"]
    table = pd.DataFrame(rows, columns=[*names, *HoldRule._fields])
    table["at_timed_meet"] = np.where(table.pop("at_timed_meet"), "yes", "no")
    table["least_minutes_saved_a_journey"] = table.pop("least_minutes_saved_a_journey").astype(float)
    table["name"] = table.pop("name")
    return table.astype(dict.fromkeys(["on_time_share_before", "on_time_share_after"], float))


def _times(seconds: np.ndarray) -> np.ndarray:
    return np.array([format_time(each) for each in seconds], object)
