"""Every kind of record in one form: numbers of riders, and the tallies that each of them counts."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack

from pipeline.demand.boardings import UNDATED_DAYS, BoardingCount, boarding_scopes
from pipeline.demand.records import Records
from pipeline.demand.tallies import Tallies
from pipeline.demand.taps import Taps
from pipeline.demand.travel import PERIOD_OF_HOUR

BOARDINGS, ALIGHTINGS, TAPPED_STOPS, TAPPED_TRANSFERS = "boardings", "alightings", "taps", "transfers"
TRANSFER_RATE, COUNTED_TRANSFERS = "transfer rate", "counted transfers"

DETAIL_ERROR, ROUTE_ERROR, TOTAL_ERROR, EXACT = 0.2, 0.1, 0.05, 0.005
"""How far a model that is right on the whole may be from a count, as a share, however many riders were counted."""
STOP_TOTAL_ERROR = 2.5
"""A stop's total has set its size already. With no line and no hour, it cannot say why the model still misses it."""
USUALLY_TRANSFERRING, USUAL_ERROR = 0.25, 0.2
"""A counter cannot always tell transfers at a hub from journeys that end and start there. Then this share leads."""
STATED_RIDERS = 1e5
"""A share that the user states is trusted as a survey of this many."""
MOSTLY = 0.8
"""Taps tell of stops, or of routes, if this share of them name one."""


@dataclass(frozen=True)
class Counts:
    """`riders` were seen. The model expects `reads` times its tallies, or some multiple that all these counts share.

    Each rider has the `weight` of so many who were picked at random. Counts that are `whole` allow no multiple.
    """

    name: str
    riders: np.ndarray
    reads: csr_array
    errors: np.ndarray
    weight: float = 1
    whole: bool = False


def evidence(records: Records, tallies: Tallies) -> list[Counts]:
    found = []
    if records.totals:
        found += _of_totals(records.totals, tallies)
    if records.visits is not None:
        found += _of_visits(records.visits, tallies)
    if records.taps and len(records.taps.boardings):
        found += _of_taps(records.taps, tallies, with_stops=not records.has_counts)
    if records.transferring_share is not None:
        found.append(_of_share(records.transferring_share, EXACT, tallies))
    elif records.shows_transfers and not records.taps:
        found.append(_of_share(USUALLY_TRANSFERRING, USUAL_ERROR, tallies))
    by_name: dict[str, list[Counts]] = {}
    for each in found:
        by_name.setdefault(each.name, []).append(each)
    joined = [
        replace(
            own[0],
            riders=np.hstack([each.riders for each in own]),
            reads=vstack([each.reads for each in own]),
            errors=np.hstack([each.errors for each in own]),
        )
        for own in by_name.values()
    ]
    joined = [each for each in joined if each.riders.any()]
    return [*joined, _of_transfer_counts(records, joined, tallies)] if records.transfers else joined


def _of_transfer_counts(records: Records, others: list[Counts], tallies: Tallies) -> Counts:
    """A count means something only beside the number of all riders, so that comes last, if the records show it."""
    network, groups = tallies.network, tallies.groups
    numbers, group, days = [], [], []
    for number, count in enumerate(records.transfers):
        dates = np.array([len(network.days[day].dates) for day in count.days])
        numbers += [number] * len(dates)
        group += groups.of_day[count.days].tolist()
        days += (count.dates * dates / dates.sum()).tolist()
    cells = (numbers, tallies.counted(np.array(group), np.array(numbers)))
    reads = [csr_array((days, cells), shape=(len(records.transfers), tallies.count))]
    riders = [count.riders * count.dates for count in records.transfers]
    errors = [TOTAL_ERROR] * len(riders)
    if ons := next((each for each in others if each.name in (BOARDINGS, ALIGHTINGS)), None):
        reads.append(csr_array(np.ones((1, len(ons.riders)))) @ ons.reads)
        riders.append(ons.riders.sum())
    elif records.surveyed:
        reads.append(csr_array(np.ones((1, 2))) @ _of_share(0, EXACT, tallies).reads * UNDATED_DAYS)
        riders.append(records.surveyed.journeys[groups.leads] @ groups.shares * UNDATED_DAYS)
    errors += [EXACT] * (len(riders) - len(errors))
    return Counts(COUNTED_TRANSFERS, np.array(riders), vstack(reads), np.array(errors), whole=True)


def _of_totals(totals: list[BoardingCount], tallies: Tallies) -> list[Counts]:
    """A total may be of buses that no group's day has. It then loses their share."""
    network, groups = tallies.network, tallies.groups
    runs: dict[bytes, np.ndarray] = {}
    found = []
    for count, calls in boarding_scopes(network, totals):
        if (key := count.days.tobytes()) not in runs:
            runs[key] = np.zeros((len(network.vehicle_journeys), len(groups.leads)), np.float32)
            shares = np.array([network.days[day].share for day in count.days])
            if not shares.any():  # The count is of a timetable that is over, or that the settings leave out.
                shares = np.array([len(network.days[day].dates) for day in count.days])
            for day, share in zip(count.days, shares / shares.sum(), strict=True):
                runs[key][network.days[day].vehicle_journeys, groups.of_day[day]] += share
        visits = runs[key][network.calls.vehicle_journey[calls]]
        call, group = np.nonzero(visits)
        found.append((calls[call], group, count.dates * visits[call, group]))
    number = np.repeat(np.arange(len(totals)), [len(calls) for calls, _, _ in found])
    calls, group, visits = (np.concatenate(column) for column in zip(*found, strict=True))
    riders = np.array([count.riders * count.dates for count in totals])[number]
    rows = pd.DataFrame({"count": number, "slot": tallies.slot(group, calls), "seen": visits.astype(float)})
    rows["riders"] = riders * rows.seen / rows.groupby("count").seen.transform("sum")
    rows["pool"] = pd.factorize(pd.Series([_pool(count, tallies) for count in totals]))[0][number]
    rows["off"] = np.array([count.alighting for count in totals])[number]
    rows["error"] = np.array([_error(count, tallies) for count in totals])[number]
    rows = rows[rows.slot >= 0]
    return [
        _by_visit(name, rows[rows.off == (name == ALIGHTINGS)], ["pool"], tallies) for name in (BOARDINGS, ALIGHTINGS)
    ]


def _error(count: BoardingCount, tallies: Tallies) -> float:
    if len(np.unique(tallies.place_of_stop[count.stops])) > 1:
        return ROUTE_ERROR
    is_whole = count.period is None and count.journeys is None and len(count.routes) == len(tallies.network.routes)
    return STOP_TOTAL_ERROR if is_whole else DETAIL_ERROR


def _pool(count: BoardingCount, tallies: Tallies) -> tuple:
    """What the totals that are taken together have in common."""
    buses = None if count.journeys is None else count.journeys.tobytes()
    places = np.unique(tallies.place_of_stop[count.stops])
    return places.tobytes(), count.routes.tobytes(), count.days.tobytes(), count.period, buses


def _of_visits(visits: pd.DataFrame, tallies: Tallies) -> list[Counts]:
    """The model is held against the visits that were counted, and so stands in for the others."""
    slot = tallies.slot(tallies.groups.of_day[visits.day], visits.call.to_numpy())
    rows = visits.assign(slot=slot)[slot >= 0].join(tallies.slots, on="slot")
    ons, offs = (rows.assign(riders=rows[name], seen=rows[f"{name}_seen"]) for name in (BOARDINGS, ALIGHTINGS))
    place = ["group", "line", "place", "period"]
    return [
        _by_visit(BOARDINGS, ons.assign(error=DETAIL_ERROR), place, tallies),
        _by_visit(ALIGHTINGS, offs.assign(error=DETAIL_ERROR), place, tallies),
        _by_visit("hours", ons.assign(error=TOTAL_ERROR), ["group", "hour"], tallies),
        _by_visit("lines", ons.assign(error=TOTAL_ERROR), ["group", "line"], tallies),
    ]


def _by_visit(name: str, rows: pd.DataFrame, keys: list[str], tallies: Tallies) -> Counts:
    """`rows` have the riders who were counted at so many visits `seen` of a slot, and their count's error."""
    rows = rows[rows.seen > 0]
    count, slot = rows.groupby(keys).ngroup().to_numpy(), rows.slot.to_numpy()
    riders = np.bincount(count, rows.riders)
    tally = tallies.alighting(slot) if name == ALIGHTINGS else slot
    weights = rows.seen.to_numpy() / tallies.slots.visits.to_numpy()[slot]
    reads = csr_array((weights, (count, tally)), shape=(len(riders), tallies.count))
    return Counts(name, riders, reads, rows.error.groupby(count).first().to_numpy())


def tapped_slots(taps: Taps, tallies: Tallies) -> pd.DataFrame:
    """The slots where cards are read. A route or an hour with no tap at all may lack readers, and not riders."""
    ons, slots = taps.boardings, tallies.slots
    places = tallies.place_of_stop[ons.stop[ons.stop >= 0]]
    has_readers = slots.route.isin(ons.route) if _mostly(ons, "route") else slots.place.isin(places)
    return slots[has_readers & slots.hour.between(ons.hour.min(), ons.hour.max())]


def _of_taps(taps: Taps, tallies: Tallies, with_stops: bool) -> list[Counts]:
    """Counters see all riders, so where there are any, taps need not say where those board."""
    of_day = tallies.groups.of_day
    slots = tapped_slots(taps, tallies)
    dates = np.bincount(of_day, taps.dates)
    slots = slots.assign(tally=slots.index)[dates[slots.group] > 0]
    ons = taps.boardings.assign(group=lambda rows: of_day[rows.day], period=lambda rows: PERIOD_OF_HOUR[rows.hour])
    ons["place"] = np.append(tallies.place_of_stop, -1)[ons.stop]
    routes = slots[["group", "route"]].drop_duplicates()
    pairs = routes.rename(columns={"route": "from_route"}).merge(routes)
    pairs["tally"] = tallies.transfers(pairs.group, pairs.from_route, pairs.route)

    def counts(name: str, seen: pd.DataFrame, where: pd.DataFrame, keys: list[str], error: float) -> Counts:
        count, cells = pd.MultiIndex.from_frame(where[keys]).factorize()
        riders = pd.Series(seen.riders.to_numpy(float)).groupby(cells.get_indexer(pd.MultiIndex.from_frame(seen[keys])))
        reads = csr_array((dates[where.group], (count, where.tally)), shape=(len(cells), tallies.count))
        sums = riders.sum().reindex(range(len(cells)), fill_value=0).to_numpy()
        return Counts(name, sums, reads, np.full(len(sums), error))

    if slots.empty:
        return []
    hours = counts("tapped hours", ons, slots, ["group", "hour"], DETAIL_ERROR)
    changes = counts(TAPPED_TRANSFERS, taps.transfers, pairs, ["from_route", "route"], ROUTE_ERROR)
    totals = vstack([csr_array(np.ones((1, len(each.riders)))) @ each.reads for each in (changes, hours)])
    riders = np.array([taps.transfers.riders.sum(), ons.riders.sum()], float)
    found = [hours, Counts(TRANSFER_RATE, riders, totals, np.full(2, EXACT))]
    if _mostly(taps.transfers, "route") and _mostly(taps.transfers, "from_route"):
        found.append(changes)
    if with_stops and _mostly(ons, "stop"):
        found.append(counts(TAPPED_STOPS, ons, slots, ["place", "period"], DETAIL_ERROR))
    if with_stops and _mostly(ons, "route"):
        found.append(counts("tapped routes", ons, slots, ["route"], TOTAL_ERROR))
    return [replace(each, weight=taps.weight) for each in found]


def _mostly(rows: pd.DataFrame, column: str) -> bool:
    return bool(rows.riders[rows[column] >= 0].sum() >= MOSTLY * rows.riders.sum())


def _of_share(share: float, error: float, tallies: Tallies) -> Counts:
    with_transfer, group = np.divmod(np.arange(2 * len(tallies.groups.leads)), len(tallies.groups.leads))
    cells = (with_transfer, tallies.journeys(group, with_transfer))
    reads = csr_array((tallies.groups.shares[group], cells), shape=(2, tallies.count))
    return Counts("share who transfer", STATED_RIDERS * np.array([1 - share, share]), reads, np.full(2, error))
