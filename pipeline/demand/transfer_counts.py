"""Transfer counts between routes, spread over the trips that they apply to."""

import numpy as np
import pandas as pd

from pipeline.network.agency_tables import Rows, share_on_days, within
from pipeline.network.network import Network
from pipeline.network.walks import Walks
from pipeline.network.zones import Zones

TRANSFER_COLUMNS = ("from_route_id", "to_route_id", "riders")
TRANSFER_OPTIONS = ("stop_id", "from_direction_id", "to_direction_id", "day_type", "start_time", "end_time")
MEETING = ["zone", "from_line", "to_line"]
PARTY = ["day", "from_journey", *MEETING]
LONGEST_WAIT_SECONDS = 3 * 3600

REACH_SECONDS = 3600
"""As far as two trips can ever move apart, so that a party's options are the same in every timetable."""


def transfer_options(rows: Rows, zones: Zones, estimate: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series] | None:
    """The `options` and `cover` of `CountedTransfers`.

    A row's riders are shared among places and directions as the routed `estimate` is, and evenly among arrivals.
    """
    rows.require(*TRANSFER_COLUMNS[:2])
    network = rows.network
    riders = rows.counts("riders")
    zone = np.where(zones.of_stop >= 0, zones.of_stop, len(zones.table) + np.arange(len(zones.of_stop)))
    calls = _call_table(network, zones.walks, zone)
    service = _service(network)
    ends = calls.loc[estimate.feeder_call], calls.loc[estimate.departure_call]
    usual = estimate.riders.groupby([ends[0].zone.to_numpy(), ends[0].line.to_numpy(), ends[1].line.to_numpy()]).sum()
    routes = {end: rows.routes(f"{end}_route_id") for end in ("from", "to")}
    directions = {end: rows.table.codes(f"{end}_direction_id").tolist() for end in ("from", "to")}
    stops = rows.stops("stop_id")
    days = rows.days()
    periods = rows.periods()
    parties, covers = [], []
    for row in np.flatnonzero(rows.matched).tolist():
        arrivals, departures = (
            _of_routes(network, calls, routes[end][row], directions[end][row]) for end in ("from", "to")
        )
        here = np.isin(arrivals.zone, zone[stops[row]])
        arrivals = arrivals[arrivals.alights & here & within(arrivals.arrival, periods[row])]
        transfers = _transfers(zones.walks, arrivals, departures[departures.boards], usual)
        options = _options(transfers, arrivals, departures[departures.boards], service[service.day.isin(days[row])])
        if options.empty:
            rows.drop([row], "riders cannot change between the two routes in the directions, place and time given")
            continue
        day_shares = np.array([day.share for day in network.days])[options.day]
        parties.append(options.assign(row=row, riders=riders[row] * day_shares * _party_shares(options)))
        share = share_on_days(network, days[row])[arrivals.vehicle_journey]
        covered = pd.DataFrame({"call": arrivals.index, "share": share, "days": str(days[row])})
        covers.append(covered.merge(departures.line.drop_duplicates(), how="cross"))
    if not parties:
        return None
    options = pd.concat(parties, ignore_index=True)
    columns = ["day", "riders", "feeder_call", "departure_call", "slack_seconds", "margin_seconds"]
    cover = pd.concat(covers).drop_duplicates().groupby(["call", "line"]).share.sum().clip(upper=1)
    return options[columns].assign(party=options.groupby(["row", *PARTY]).ngroup()), cover


def _call_table(network: Network, walks: Walks, zone: np.ndarray) -> pd.DataFrame:
    calls = network.calls
    line = network.of_calls("line")
    return pd.DataFrame(calls._asdict()).assign(line=line, zone=zone[calls.stop], platform=walks.platform_of_call)


def _service(network: Network) -> pd.DataFrame:
    """What riders meet on each day type: day, vehicle_journey, and the offset of one from the day before or after."""
    tables = [pd.DataFrame({"day": [], "vehicle_journey": [], "offset": []}, dtype=np.int64)]
    for number, day in enumerate(network.days):
        offsets = np.append(np.zeros(len(day.vehicle_journeys), np.int64), day.nights[0].offsets)
        tables.append(
            pd.DataFrame(
                {
                    "day": number,
                    "vehicle_journey": np.append(day.vehicle_journeys, day.nights[0].vehicle_journeys),
                    "offset": offsets,
                }
            )
        )
    return pd.concat(tables)


def _of_routes(network: Network, calls: pd.DataFrame, routes: np.ndarray, direction: str) -> pd.DataFrame:
    trips = network.trips.route.isin(routes) & ((network.trips.direction_id == direction) | (direction == ""))
    return calls[trips.to_numpy()[network.vehicle_journeys.trip][calls.vehicle_journey]]


def _transfers(walks: Walks, arrivals: pd.DataFrame, departures: pd.DataFrame, usual: pd.Series) -> pd.DataFrame:
    """The walks from one line to the other, with each meeting's weight.

    Where the estimate has nobody, riders change in the zone where most lines meet.
    """
    feeders = arrivals[["platform", "line", "zone"]].drop_duplicates().set_axis(["source", "from_line", "zone"], axis=1)
    onward = departures[["platform", "line"]].drop_duplicates().set_axis(["target", "to_line"], axis=1)
    transfers = feeders.merge(walks.transfers, on="source").merge(onward, on="target")
    transfers = transfers[transfers.from_line != transfers.to_line]
    weight = usual.reindex(pd.MultiIndex.from_frame(transfers[MEETING]), fill_value=0).to_numpy()
    weight = weight if weight.any() else (transfers.zone == transfers.zone.min()).to_numpy(float)
    return transfers.assign(weight=weight)[weight > 0]


def _options(
    transfers: pd.DataFrame, arrivals: pd.DataFrame, departures: pd.DataFrame, service: pd.DataFrame
) -> pd.DataFrame:
    """For each party that has a bus to take today, the departures that some timetable could make its first."""
    feeders = arrivals.reset_index(names="feeder_call").merge(service[service.offset == 0], on="vehicle_journey")
    feeders = feeders.rename(columns={"platform": "source", "line": "from_line", "vehicle_journey": "from_journey"})
    onward = departures.reset_index(names="departure_call").merge(service, on="vehicle_journey")
    onward = onward.assign(target=onward.platform, to_line=onward.line, leaves=onward.departure + onward.offset)
    table = transfers.merge(feeders[["source", "from_line", "from_journey", "day", "feeder_call", "arrival"]])
    table = table.merge(onward[["target", "to_line", "day", "vehicle_journey", "offset", "departure_call", "leaves"]])
    table = table.assign(
        slack_seconds=table.leaves - table.arrival - table.transfer_seconds,
        margin_seconds=table.transfer_seconds - table.walk_seconds,
    )
    table = table[table.slack_seconds.between(-REACH_SECONDS, LONGEST_WAIT_SECONDS)]
    table = table.sort_values("slack_seconds", kind="stable").drop_duplicates(
        [*PARTY, "vehicle_journey", "offset"], keep="last"
    )
    slack = table.groupby(PARTY).slack_seconds
    return table[(slack.shift(fill_value=0) <= REACH_SECONDS) & (slack.transform("max") >= -table.margin_seconds)]


def _party_shares(options: pd.DataFrame) -> np.ndarray:
    """For each option, its party's share of the day's riders."""
    meetings = options.groupby(["day", *MEETING])
    weights = meetings.weight.first()
    shares = weights / weights.groupby("day").transform("sum") / meetings.from_journey.nunique()
    return shares.reindex(pd.MultiIndex.from_frame(options[["day", *MEETING]])).to_numpy()
