"""Cutting proposals into ideas, and the price of a route. Each part is one edit on a route of its own."""

import numpy as np
from scipy.sparse import csr_array

from pipeline.proposals.ideas import Sizes, as_ideas, worth_reprinting
from pipeline.proposals.parts import Parts
from pipeline.proposals.ranking import ranked


def parts_of(gains, needs=None, together=(), required=(), uses=None):
    count = len(gains)
    joint = np.zeros((count, count))
    for first, second, gain in together:
        joint[first, second] = joint[second, first] = gain
    needed = [(needs or {}).get(part, []) for part in range(count)]
    used = np.array(uses or [0] * count)[:, None]
    parts = Parts(np.arange(count), np.array(gains, float), csr_array(joint), needed, list(required), used, np.zeros(1))
    return parts, Sizes(np.ones(count, int), np.eye(count, dtype=bool))


def test_a_bundle_is_cut_where_both_pieces_pay():
    parts, sizes = parts_of([-5, -5, 30, 1], {3: [2]}, [(0, 1, 60)])
    assert as_ideas(parts, [[0, 1, 2, 3]], sizes, 10) == [[[2], [0, 1, 3]]]
    assert as_ideas(parts, [[0, 1, 2, 3]], sizes, 60) == [[[0, 1, 2, 3]]]


def test_two_routes_that_are_timed_to_each_other_stay_one_proposal():
    parts, sizes = parts_of([20, 20], together=[(0, 1, 60)])
    assert as_ideas(parts, [[0, 1]], sizes, 10) == [[[0, 1]]]


def test_no_piece_overdraws_the_vehicle_hours():
    parts, sizes = parts_of([50, 0, 20], uses=[4, -4, 0])
    assert as_ideas(parts, [[0, 1, 2]], sizes, 10) == [[[2], [0, 1]]]


def test_a_small_proposal_comes_early_if_a_large_one_needs_it():
    parts, _ = parts_of([40, 5, 100, 60], {2: [1]})
    assert ranked(parts, [[0], [1], [2], [3]], 4) == [([3], 60), ([1], 5), ([2], 100), ([0], 40)]


def test_a_route_goes_unless_it_pays_with_those_that_need_it_or_is_required():
    """The seven gain 89 in all, so each costs a little over 10."""
    parts, sizes = parts_of([8, 2, 50, 1, 1, 3, 4], {2: [1], 6: [5]}, [(2, 3, 20)], required=[4])
    kept = worth_reprinting(parts, sizes, 0.8, lambda taken: True)
    assert np.flatnonzero(kept).tolist() == [1, 2, 3, 4]
