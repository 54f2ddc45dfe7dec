"""How much routing and searching a feed gets. It follows from the feed's size alone, never from a clock."""

from dataclasses import dataclass

import numpy as np

from pipeline.study import Study

ROUTING_STEPS = 1.5e8
"""The calls and changes of all the days that the surveys play. It decides how many days a large network gets."""

FEWEST_BATCHES, MOST_BATCHES = 64, 240
MOST_HOLDOUT_BATCHES = 71
FEWEST_HOLDOUT_BATCHES = (8, 16)
"""For the largest networks, and for all others."""

SMALL_TRIPS, LARGE_TRIPS = 500, 3500
WORK_A_TRIP = 400_000
WORK_A_FURTHER_TRIP = 75_000
"""For each movable trip beyond LARGE_TRIPS."""


@dataclass(frozen=True)
class Effort:
    """`survey_batches` and `work` are those of one round."""

    rounds: int
    survey_batches: int
    work: int
    holdout_batches: int


def effort_for(study: Study) -> Effort:
    effort, network = study.settings.search.effort, study.network
    free = int(np.count_nonzero(study.rulebook.lower < study.rulebook.upper))
    affordable = ROUTING_STEPS / max(_steps_a_day(study), 1)
    batches = float(np.clip(affordable, FEWEST_BATCHES, MOST_BATCHES))
    share = min(effort, 4) ** 0.5 * min(1, len(network.runs) / SMALL_TRIPS) ** 0.5
    holdout = share * min(affordable / 4.5, MOST_HOLDOUT_BATCHES)
    holdout = round(max(holdout, np.clip(affordable / 2.5, *FEWEST_HOLDOUT_BATCHES)))
    rounds = int(np.clip(round((batches * effort) ** 0.5 / 2.3), 1, 24))
    batches *= effort * min(1, free / SMALL_TRIPS) ** 0.5
    work = effort * (WORK_A_TRIP * min(free, LARGE_TRIPS) + WORK_A_FURTHER_TRIP * max(free - LARGE_TRIPS, 0))
    return Effort(rounds, max(4, round(batches / rounds)), round(work / rounds), holdout)


def _steps_a_day(study: Study) -> float:
    network, router = study.network, study.demand.router
    changes = np.diff(router.changes.start)[router.walks.platform_of_call] * network.calls.alights
    return float(network.run_shares()[network.calls.run] @ (1 + changes))
