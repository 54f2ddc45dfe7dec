"""Surveys of a study's riders, as the search is to see them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.demand.sampling import Batch
from pipeline.demand.survey import Survey, take_survey
from pipeline.rules.connections import connection_weights
from pipeline.study import Study

MADE_TRUST = (0.6, 1.0)
MISSED_TRUST = (1.1, 0.85)
GAP_TRUST = (0.5, 0.75)
"""How much of a survey's stakes count in the first round and in the last.

A survey prices each change with all else held still. That overprices large moves, after which riders find other
ways, so early rounds discount today's connections and gaps. Near misses compete for the same riders, so late rounds
discount those.
"""


def survey_riders(
    study: Study, shifts: np.ndarray, batches: Sequence[Batch], reach_minutes: int, deadline: float = math.inf
) -> Survey:
    """With the agency's counts and the scheduler's weights in it."""
    demand = study.demand
    survey = take_survey(
        demand.router, demand.travel, shifts, batches, reach_minutes, study.settings.search.cores, deadline
    )
    rows = survey.transfers
    if demand.counted is not None:
        rows = demand.counted.surveyed(demand.router, rows, shifts)
    if has_weights(study):
        calls = rows.feeder_call.to_numpy(), rows.departure_call.to_numpy()
        weights = connection_weights(study.network, study.zones, study.settings, *calls)
        rows = rows.assign(riders=rows.riders * weights, stake_minutes=rows.stake_minutes * weights)
    return replace(survey, transfers=rows)


def has_weights(study: Study) -> bool:
    return any(connection.weight is not None for connection in study.settings.rules.connections)


def as_trusted(study: Study, survey: Survey, shifts: np.ndarray, wariness: float) -> Survey:
    """The survey for a round that lies `wariness` of the way from the first (0) to the last (1)."""
    made, missed, gaps = (first + wariness * (last - first) for first, last in (MADE_TRUST, MISSED_TRUST, GAP_TRUST))
    rows, moved = survey.transfers, 60 * shifts[study.network.runs.trip.to_numpy()]
    run = study.network.calls.run
    slack = rows.slack_seconds + moved[run[rows.departure_call]] - moved[run[rows.feeder_call]]
    transfers = rows.assign(stake_minutes=rows.stake_minutes * np.where(slack < 0, missed, made).astype(np.float32))
    spacing = survey.gaps.assign(riders_a_minute=survey.gaps.riders_a_minute * gaps, moment=survey.gaps.moment * gaps)
    return replace(survey, transfers=transfers, gaps=spacing)
