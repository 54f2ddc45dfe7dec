"""One model of demand, fitted to whatever records there are, and checked on some that it has not seen."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from pipeline.assignment.candidates import WISHES, Candidates, draw_candidates
from pipeline.assignment.weighing import Trait, kinds, weigh
from pipeline.demand.bus_costs import BusCosts
from pipeline.demand.day_groups import day_groups
from pipeline.demand.evidence import ALIGHTINGS, BOARDINGS, TAPPED_STOPS, TAPPED_TRANSFERS, Counts, evidence
from pipeline.demand.records import Records
from pipeline.demand.starting import starts
from pipeline.demand.tallies import Tallies
from pipeline.demand.transfer_counts import TransferCount
from pipeline.demand.travel import HOURS, PERIODS, Period, Travel, journey_table
from pipeline.network.dates import day_classes
from pipeline.network.zones import Zones
from pipeline.routing.router import Router
from pipeline.settings import DemandSettings

SURVEY_DOUBT = 0.25
"""An origin-destination table's traits may move this far, for each unit that the estimate's may."""

CHECK_SIZE = 0.5
FEWEST_CHECKED = 10
"""Fewer counts than this show nothing of the fit."""


@dataclass(frozen=True)
class Agreement:
    """How well the model fits one kind of record: the share of its riders that it puts in the right counts.

    `held_out_share` is that of a model fitted to four fifths of the records, on the other fifth. `estimate_share` is
    that of the estimate with no records, on the same fifth. Chance keeps all three below 1.
    """

    record: str
    counts: int
    fitted_share: float
    held_out_share: float | None = None
    estimate_share: float | None = None


@dataclass(frozen=True)
class FittedDemand:
    """`is_counted` says that the number of journeys comes from counts. Some rider makes each of `transfer_counts`."""

    travel: Travel
    is_counted: bool
    transferring_share: float
    agreements: tuple[Agreement, ...]
    transfer_counts: tuple[TransferCount, ...]


@dataclass(frozen=True)
class _Weighed:
    """`weights` are the journeys that each candidate rider stands for, on its group's day, and `tallies` their sums."""

    candidates: Candidates
    weights: np.ndarray
    tallies: np.ndarray
    is_counted: bool

    def share_of(self, counts: Counts) -> float:
        expected = counts.reads @ self.tallies
        return float(np.minimum(expected / max(expected.sum(), 1e-300), counts.riders / counts.riders.sum()).sum())


class DemandFitter:
    """`estimate` has the journeys of each day type, as far as they are known without counts."""

    def __init__(
        self, router: Router, zones: Zones, costs: BusCosts, estimate: Travel, settings: DemandSettings, threads: int
    ) -> None:
        self.router = router
        self.costs = costs
        self.estimate = estimate
        self.settings = settings
        self.threads = threads
        self.zones = zones

    def fit(self, records: Records) -> FittedDemand | None:
        """None if no rider can travel."""
        network = self.router.network
        self.tallies = Tallies(network, self.zones, day_groups(network), records.transfers)
        counts = evidence(records, self.tallies)
        if (weighed := self._weighed(records, counts, 1)) is None:
            return None
        buses, groups = weighed.candidates.buses, self.tallies.groups
        weights = weighed.weights * groups.shares[weighed.candidates.cells.group].repeat(WISHES)
        transferring = float(weights @ (buses > 1) / (weights @ (buses > 0)))
        made = counts[-1].reads @ weighed.tallies > 0 if records.transfers else []
        met = tuple(
            count for count, is_made in zip(records.transfers, made, strict=False) if is_made or not count.riders
        )
        return FittedDemand(
            self._travel(weighed), weighed.is_counted, transferring, self._check(records, counts, weighed), met
        )

    def _weighed(self, records: Records, counts: list[Counts], size: float) -> _Weighed | None:
        tallies = self.tallies
        first = starts(records, counts, tallies, self.costs, self.settings)
        if not all(start.arrivals.any() for start in first):
            return None
        candidates = draw_candidates(self.router, tallies, first, size, self.threads)
        cells = candidates.cells
        buses = candidates.buses.reshape(-1, WISHES)
        transferring = (buses > 1).sum(axis=1) / np.maximum((buses > 0).sum(axis=1), 1)
        shares = cells.share * buses.any(axis=1)
        journeys = self.estimate.journeys[tallies.groups.leads][cells.group]
        journeys = (journeys * shares / shares.groupby(cells.group).transform("sum")).fillna(0).to_numpy()
        if not journeys.any():
            return None
        weights = journeys.repeat(WISHES) / WISHES
        adds_to = candidates.adds_to(tallies)
        if counts:
            traits, hours = self._traits(records, candidates, transferring)
            weights = weights * ((records.transfers and _level(counts, adds_to @ weights)) or 1)
            fitted = weigh(weights.reshape(-1, WISHES), traits, hours, counts, adds_to)
            of_day = tallies.groups.shares[cells.group].repeat(WISHES)
            weights = fitted if records.transfers else fitted * (weights @ of_day) / (fitted @ of_day)
        level = _level(counts, adds_to @ weights)
        weights = weights * (level or 1)
        return _Weighed(candidates, weights, adds_to @ weights, bool(level))

    def _traits(self, records: Records, candidates: Candidates, transferring: np.ndarray) -> tuple[list[Trait], Trait]:
        """Those of cells, and the riders' hours.

        Only what the records show may move. Any other trait would be bent to explain away the model's own faults.
        """
        network, cells, rides = self.router.network, candidates.cells, candidates.rides
        day_class = day_classes(network)[self.tallies.groups.leads][cells.group]
        origin, destination, period = (cells[name].to_numpy() for name in ("origin", "destination", "period"))
        doubt = SURVEY_DOUBT if records.surveyed else 1

        def by_riders(rider: pd.Series, codes: np.ndarray, totals: np.ndarray) -> csr_array:
            """For each cell and code, how often its riders have it, over the cell's total."""
            cell = rider.to_numpy() // WISHES
            column, names = pd.factorize(codes)
            return csr_array((1 / totals[cell], (cell, column)), shape=(len(cells), len(names)))

        traits = []
        hours = np.zeros(len(candidates.hours), np.int64)
        if records.shows_transfers:
            traits.append(Trait(csr_array(transferring[:, None]), 1.0))
        if records.shows_riders:
            ends = [csr_array(kinds(end, 1).amounts, (len(cells), len(network.stops))) for end in (origin, destination)]
            traits += [Trait(ends[0] + ends[1], 0.5 * doubt), *(Trait(each, 0.4 * doubt) for each in ends)]
        if records.shows_routes:
            lines = by_riders(rides.rider, network.of_calls("line", rides.board), np.bincount(rides.rider // WISHES))
            traits.append(Trait(lines, 0.4 * doubt))
        if records.shows_days:
            traits += [kinds(day_class, 1.0), kinds(cells.group.to_numpy(), 0.2)]
        if records.shows_hours:
            traits += [kinds(end * PERIODS + period, 0.5 * doubt) for end in (origin, destination)]
            hours = day_class.repeat(WISHES) * HOURS + candidates.hours
        if records.shows_rides:
            apart = np.linalg.norm(network.positions[origin] - network.positions[destination], axis=1)
            length = np.log1p(np.nan_to_num(apart) / 1000)
            traits.append(Trait(csr_array((length - length.mean())[:, None]), 0.3 * doubt))
        changes = candidates.transfers
        travellers = (candidates.buses > 0).reshape(-1, WISHES).sum(axis=1)
        if records.transfers:
            count, rows = self.tallies.counted_rows(changes, cells.group.to_numpy()[changes.rider // WISHES])
            traits.append(Trait(by_riders(changes.rider.iloc[rows], count, travellers), 1.5))
            traits.append(kinds(np.zeros(len(cells), np.int64), 0.7))
        if records.taps:
            pairs = changes.from_route.to_numpy() * len(network.routes) + changes.route
            traits.append(Trait(by_riders(changes.rider, pairs, travellers), doubt))
        return traits, kinds(hours, 0.7)

    def _travel(self, weighed: _Weighed) -> Travel:
        groups = self.tallies.groups
        stops = len(self.router.network.stops)
        weights, hours = (each.reshape(-1, WISHES) for each in (weighed.weights, weighed.candidates.hours))
        cells = weighed.candidates.cells.assign(journeys=weights.sum(axis=1)).query("journeys > 0")
        totals = np.bincount(cells.group, cells.journeys, len(groups.leads))
        periods: list[list[Period]] = [[] for _ in groups.leads]
        for (group, _), own in cells.groupby(["group", "period"]):
            by_hour = np.bincount(hours[own.index].reshape(-1), weights[own.index].reshape(-1), HOURS)
            table = journey_table(own.origin, own.destination, own.journeys, stops)
            periods[group].append(Period(table, own.journeys.sum() / totals[group], by_hour))
        whole = journey_table(cells.origin, cells.destination, cells.journeys * groups.shares[cells.group], stops)
        usual = self.estimate.journeys
        journeys = usual * (totals / np.maximum(usual[groups.leads], 1e-300))[groups.of_day]
        return Travel(whole, journeys, tuple(tuple(periods[group] or [Period(whole)]) for group in groups.of_day))

    def _check(self, records: Records, counts: list[Counts], weighed: _Weighed) -> tuple[Agreement, ...]:
        def shown(found: list[Counts]) -> dict[str, Counts]:
            names = (BOARDINGS, ALIGHTINGS, TAPPED_STOPS, TAPPED_TRANSFERS)
            return {each.name: each for each in found if each.name in names and len(each.riders) >= FEWEST_CHECKED}

        agreements = {
            name: Agreement(name, len(each.riders), weighed.share_of(each)) for name, each in shown(counts).items()
        }
        if agreements and (held := shown(evidence(records.part(held=True), self.tallies))):
            rest = records.part(held=False)
            blind = self._weighed(rest, evidence(rest, self.tallies), CHECK_SIZE)
            estimate = self._weighed(Records(), [], CHECK_SIZE)
            for name in held.keys() & agreements.keys():
                if blind and estimate:
                    shares = blind.share_of(held[name]), estimate.share_of(held[name])
                    agreements[name] = replace(agreements[name], held_out_share=shares[0], estimate_share=shares[1])
        return tuple(agreements.values())


def _level(counts: list[Counts], tallies: np.ndarray) -> float:
    """The riders who were counted over those that the tallies make of it; 0 if no count lies where riders can be."""
    for each in counts:
        if each.name in (BOARDINGS, ALIGHTINGS):
            expected = each.reads @ tallies
            if each.riders[expected > 0].any():
                return float(each.riders[expected > 0].sum() / expected.sum())
    return 0.0
