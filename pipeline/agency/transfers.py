"""Transfer counts between routes, spread over the trips that they apply to."""

import numpy as np
import pandas as pd

from pipeline.agency.matching import Rows, share_on_days, within
from pipeline.demand.counted import CountedTransfers
from pipeline.demand.router import Router
from pipeline.network.network import Network
from pipeline.network.zones import Zones

COLUMNS = ("from_route_id", "to_route_id", "riders")
OPTIONAL = ("stop_id", "from_direction_id", "to_direction_id", "day_type", "start_time", "end_time")
MEETING = ["zone", "from_line", "to_line"]
PARTY = ["day", "from_run", *MEETING]
LONGEST_WAIT_SECONDS = 3 * 3600

REACH_SECONDS = 3600
"""As far as two trips can ever move apart, so that a party's options are the same in every timetable."""


def counted_transfers(rows: Rows, zones: Zones, router: Router, estimate: pd.DataFrame) -> CountedTransfers | None:
    """A row's riders are shared among places and directions as the routed `estimate` is, and evenly among arrivals."""
    rows.require(*COLUMNS[:2])
    network, riders = rows.network, rows.counts("riders")
    zone = np.where(zones.of_stop >= 0, zones.of_stop, len(zones.table) + np.arange(len(zones.of_stop)))
    calls, service = _call_table(router, zone), _service(network)
    ends = calls.loc[estimate.feeder_call], calls.loc[estimate.departure_call]
    usual = estimate.riders.groupby([ends[0].zone.to_numpy(), ends[0].line.to_numpy(), ends[1].line.to_numpy()]).sum()
    routes = {end: rows.routes(f"{end}_route_id") for end in ("from", "to")}
    directions = {end: rows.table.codes(f"{end}_direction_id").tolist() for end in ("from", "to")}
    stops, days, periods = rows.stops("stop_id"), rows.days(), rows.periods()
    parties, covers = [], []
    for row in np.flatnonzero(rows.matched).tolist():
        arrivals, departures = (
            _of_routes(network, calls, routes[end][row], directions[end][row]) for end in ("from", "to")
        )
        here = np.isin(arrivals.zone, zone[stops[row]])
        arrivals = arrivals[arrivals.alights & here & within(arrivals.arrival, periods[row])]
        changes = _changes(router, arrivals, departures[departures.boards], usual)
        options = _options(changes, arrivals, departures[departures.boards], service[service.day.isin(days[row])])
        if options.empty:
            rows.drop([row], "riders cannot change between the two routes in the directions, place and time given")
            continue
        day_shares = np.array([day.share for day in network.days])[options.day]
        parties.append(options.assign(row=row, riders=riders[row] * day_shares * _party_shares(options)))
        share = share_on_days(network, days[row])[arrivals.run]
        covered = pd.DataFrame({"call": arrivals.index, "share": share, "days": str(days[row])})
        covers.append(covered.merge(departures.line.drop_duplicates(), how="cross"))
    if not parties:
        return None
    options = pd.concat(parties, ignore_index=True)
    columns = ["day", "riders", "feeder_call", "departure_call", "slack_seconds", "margin_seconds"]
    cover = pd.concat(covers).drop_duplicates().groupby(["call", "line"]).share.sum().clip(upper=1)
    return CountedTransfers(options[columns].assign(party=options.groupby(["row", *PARTY]).ngroup()), cover)


def _call_table(router: Router, zone: np.ndarray) -> pd.DataFrame:
    calls = router.network.calls
    line = router.network.runs.line.to_numpy()[calls.run]
    return pd.DataFrame(calls._asdict()).assign(
        line=line, zone=zone[calls.stop], platform=router.walks.platform_of_call
    )


def _service(network: Network) -> pd.DataFrame:
    """The runs that riders meet on each day type: day, run, and the offset of a run from the day before or after."""
    tables = [pd.DataFrame({"day": [], "run": [], "offset": []}, dtype=np.int64)]
    for number, day in enumerate(network.days):
        offsets = np.append(np.zeros(len(day.runs), np.int64), day.nights[0].offsets)
        tables.append(pd.DataFrame({"day": number, "run": np.append(day.runs, day.nights[0].runs), "offset": offsets}))
    return pd.concat(tables)


def _of_routes(network: Network, calls: pd.DataFrame, routes: np.ndarray, direction: str) -> pd.DataFrame:
    trips = network.trips.route.isin(routes) & ((network.trips.direction_id == direction) | (direction == ""))
    return calls[trips.to_numpy()[network.runs.trip][calls.run]]


def _changes(router: Router, arrivals: pd.DataFrame, departures: pd.DataFrame, usual: pd.Series) -> pd.DataFrame:
    """The walks from one line to the other, with each meeting's weight.

    Where the estimate has nobody, riders change in the zone where most lines meet.
    """
    feeders = arrivals[["platform", "line", "zone"]].drop_duplicates().set_axis(["source", "from_line", "zone"], axis=1)
    onward = departures[["platform", "line"]].drop_duplicates().set_axis(["target", "to_line"], axis=1)
    changes = feeders.merge(router.walks.changes, on="source").merge(onward, on="target")
    changes = changes[changes.from_line != changes.to_line]
    weight = usual.reindex(pd.MultiIndex.from_frame(changes[MEETING]), fill_value=0).to_numpy()
    weight = weight if weight.any() else (changes.zone == changes.zone.min()).to_numpy(float)
    return changes.assign(weight=weight)[weight > 0]


def _options(
    changes: pd.DataFrame, arrivals: pd.DataFrame, departures: pd.DataFrame, service: pd.DataFrame
) -> pd.DataFrame:
    """For each party that has a bus to take today, the departures that some timetable could make its first."""
    feeders = arrivals.reset_index(names="feeder_call").merge(service[service.offset == 0], on="run")
    feeders = feeders.rename(columns={"platform": "source", "line": "from_line", "run": "from_run"})
    onward = departures.reset_index(names="departure_call").merge(service, on="run")
    onward = onward.assign(target=onward.platform, to_line=onward.line, leaves=onward.departure + onward.offset)
    table = changes.merge(feeders[["source", "from_line", "from_run", "day", "feeder_call", "arrival"]])
    table = table.merge(onward[["target", "to_line", "day", "run", "offset", "departure_call", "leaves"]])
    table = table.assign(
        slack_seconds=table.leaves - table.arrival - table.change_seconds,
        margin_seconds=table.change_seconds - table.walk_seconds,
    )
    table = table[table.slack_seconds.between(-REACH_SECONDS, LONGEST_WAIT_SECONDS)]
    table = table.sort_values("slack_seconds", kind="stable").drop_duplicates([*PARTY, "run", "offset"], keep="last")
    slack = table.groupby(PARTY).slack_seconds
    return table[(slack.shift(fill_value=0) <= REACH_SECONDS) & (slack.transform("max") >= -table.margin_seconds)]


def _party_shares(options: pd.DataFrame) -> np.ndarray:
    """For each option, its party's share of the day's riders."""
    meetings = options.groupby(["day", *MEETING])
    weights = meetings.weight.first()
    shares = weights / weights.groupby("day").transform("sum") / meetings.from_run.nunique()
    return shares.reindex(pd.MultiIndex.from_frame(options[["day", *MEETING]])).to_numpy()
