"""Gains and losses by the riders' home areas, and by the groups of people who live there."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import stdtrit

from pipeline.demand.areas import Areas
from pipeline.demand.travel import PERIOD_OF_HOUR, hour_of
from pipeline.evaluation.gains import FELT_SECONDS, is_lost, saved_minutes
from pipeline.evaluation.riders import Riders
from pipeline.evaluation.scores import clock_seconds

EVERYONE = "everyone"
FEWEST_RIDERS = 30
"""The figures of an area whose stops have fewer sampled riders are mostly noise."""
CLEAR_SHARE, CLEAR_MINUTES = 0.2, 0.02
"""A group fares worse if its gain is below the others' by this share of it, by these minutes, and beyond chance."""
CLEAR_LOST_SHARE = 0.002
"""It also does if its share of lost journeys is above theirs by a fifth, by this much, and beyond chance."""


@dataclass(frozen=True)
class AreaResults:
    """Both have people, journeys_share (of all journeys today), lost_share (of their own), and for the others
    minutes_saved_a_journey with its margin_minutes (95%), better_off_share,
    worse_off_share, and journey_minutes and late_share with the endings _before and _after.

    `areas` adds the columns of `Areas.table`. `groups` starts with EVERYONE, and adds group,
    others_minutes_saved_a_journey, others_lost_share and fares_worse.
    """

    areas: gpd.GeoDataFrame
    groups: pd.DataFrame


def area_results(areas: Areas, riders: Riders, before: np.ndarray, after: np.ndarray, penalty: int) -> AreaResults:
    """A stop's riders live where its people do, and an area's riders belong to each group as its people do."""
    saved, weights = saved_minutes(riders, before, after)
    homes = _homes(areas, riders)
    people = areas.table.people.to_numpy()
    users = areas.residents.sum(axis=0)
    of_stop = csr_array(areas.residents.T / np.maximum(users, 1e-300)[:, None])

    def by_area(values: np.ndarray) -> np.ndarray:
        """The sums for each batch."""
        stops = [
            sum(np.bincount(stop[batch], share[batch] * own, len(users)) for stop, share in homes)
            for batch, own in enumerate(values)
        ]
        return np.array(stops) @ of_stop

    is_gone = is_lost(before, after)
    journeys, minutes = by_area(weights), by_area(weights * saved)
    lost = by_area(riders.weights[:, None] * is_gone)
    measures = {
        "better_off_share": saved >= FELT_SECONDS / 60,
        "worse_off_share": saved <= -FELT_SECONDS / 60,
        "journey_minutes_before": clock_seconds(before, penalty) / 60,
        "journey_minutes_after": clock_seconds(after, penalty) / 60,
        "late_share_before": before["late"],
        "late_share_after": after["late"],
    }
    sums = pd.DataFrame({name: by_area(weights * values).sum(axis=0) for name, values in measures.items()})
    whole = max(weights.sum() + riders.weights @ is_gone.sum(axis=1), 1e-300)

    def too_few(counted: np.ndarray) -> np.ndarray:
        at_stops = sum(np.bincount(stop.ravel(), (share * counted).ravel(), len(users)) for stop, share in homes)
        return (areas.residents > 0) @ at_stops < FEWEST_RIDERS

    table = _figures(journeys, minutes, lost, sums, whole)
    table.loc[too_few(weights > 0), table.columns.drop(["journeys_share", "lost_share"])] = np.nan
    table.loc[too_few((weights > 0) | is_gone), "lost_share"] = np.nan

    members = pd.concat([pd.Series(people, name=EVERYONE), areas.groups], axis=1)
    shares = members.to_numpy() / np.maximum(people, 1e-300)[:, None]
    of_groups = pd.DataFrame(shares.T @ sums.to_numpy(), columns=sums.columns)
    groups = _figures(journeys @ shares, minutes @ shares, lost @ shares, of_groups, whole)
    others, saves_less = _beside_others(minutes, journeys, shares, CLEAR_MINUTES)
    others_lose, loses_more = _beside_others(-lost, journeys + lost, shares, CLEAR_LOST_SHARE)
    named = pd.DataFrame({"group": members.columns, "people": members.sum().to_numpy().round()})
    groups = named.join(groups).assign(
        others_minutes_saved_a_journey=others,
        others_lost_share=np.abs(others_lose),
        fares_worse=saves_less | loses_more,
    )
    return AreaResults(areas.table.join(table), groups)


def _beside_others(
    gains: np.ndarray, journeys: np.ndarray, shares: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each group: what everyone else gains a journey, and whether its own gain is clearly lower."""
    own, own_errors = _ratios(gains @ shares, journeys @ shares)
    others, other_errors = _ratios(gains @ (1 - shares), journeys @ (1 - shares))
    clear = np.maximum(_margins(own_errors - other_errors), np.maximum(CLEAR_SHARE * np.abs(others), least))
    return others, others - own > clear


def _homes(areas: Areas, riders: Riders) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each end of a journey, by batch and rider: the stop, and the chance that the rider lives there."""
    ends = [np.broadcast_to(each[..., None], riders.wishes.shape) for each in (riders.origins, riders.destinations)]
    origin, destination, wishes = (each.reshape(len(riders.batches), -1) for each in (*ends, riders.wishes))
    outward, back = areas.ways(origin, destination, PERIOD_OF_HOUR[hour_of(wishes)])
    return [(origin, outward / (outward + back)), (destination, back / (outward + back))]


def _figures(
    journeys: np.ndarray, minutes: np.ndarray, lost: np.ndarray, sums: pd.DataFrame, whole: float
) -> pd.DataFrame:
    """`journeys`, `minutes` and `lost` have a row for each batch, and a column for each row of `sums`."""
    totals, (saved, errors) = journeys.sum(axis=0), _ratios(minutes, journeys)
    today = totals + lost.sum(axis=0)
    first = {"journeys_share": today / whole, "minutes_saved_a_journey": saved, "margin_minutes": _margins(errors)}
    table = pd.DataFrame(first).join(sums.div(np.where(totals > 0, totals, np.nan), axis=0))
    return table.assign(lost_share=_ratios(lost, journeys + lost)[0])


def _ratios(minutes: np.ndarray, journeys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each column's minutes a journey, and each batch's part in the error of that."""
    totals = np.where(journeys.sum(axis=0) > 1e-9, journeys.sum(axis=0), np.nan)
    ratios = minutes.sum(axis=0) / totals
    return ratios, (minutes - ratios * journeys) / totals


def _margins(errors: np.ndarray) -> np.ndarray:
    freedom = max(len(errors) - 1, 1)
    return stdtrit(freedom, 0.975) * np.sqrt(len(errors) / freedom * (errors**2).sum(axis=0))
