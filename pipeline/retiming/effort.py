"""How much routing and searching a feed gets. It follows from the feed's size alone, never from a clock."""

from dataclasses import dataclass

import numpy as np

from optimizer.search.strategy import WORK_A_SECOND
from pipeline.assignment.sampling import ROUTING_STEPS, SMALL_TRIPS

FEWEST_BATCHES, MOST_BATCHES = 64, 240
"""Over all rounds. With fewer the search fits the sample's noise, and more gained nothing."""
PRICED_SHARE, PRICED_ROUTING = 0.5, 0.75
"""Where edits have a price, trips move in stretches, which take this share of the batches and the work to tell apart.
A city gets the second share of even that routing."""
ROUND_SIZE = 2.0
"""Rounds and their batches both grow with the root of all batches. A round gets this many times that root."""
MOST_ROUNDS, FEWEST_BATCHES_A_ROUND = 24, 4
WORK_A_TRIP = 400_000
LARGE_TRIPS, WORK_A_FURTHER_TRIP = 3500, 40_000
"""A city's frequent trips have less to gain each, so those beyond LARGE_TRIPS get less work."""


@dataclass(frozen=True)
class Effort:
    """`batches` and `work` are those of one round."""

    rounds: int
    batches: int
    work: int

    @property
    def seconds(self) -> float:
        """Generously, for one core. Routing takes about twice as long as the search."""
        return 4 * self.rounds * self.work / WORK_A_SECOND


def effort_for(steps_a_day: float, movable_trips: int, effort: float, priced: bool) -> Effort:
    effort, steps = (effort * PRICED_SHARE, ROUTING_STEPS * PRICED_ROUTING) if priced else (effort, ROUTING_STEPS)
    batches = effort * float(np.clip(steps / steps_a_day, FEWEST_BATCHES, MOST_BATCHES))
    rounds = int(np.clip(round(batches**0.5 / ROUND_SIZE), 1, MOST_ROUNDS))
    batches *= min(1, movable_trips / SMALL_TRIPS) ** 0.5
    work = WORK_A_TRIP * min(movable_trips, LARGE_TRIPS) + WORK_A_FURTHER_TRIP * max(movable_trips - LARGE_TRIPS, 0)
    return Effort(rounds, max(FEWEST_BATCHES_A_ROUND, round(batches / rounds)), round(effort * work / rounds))
