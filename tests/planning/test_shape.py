"""What the search returns on random towns, read the way a scheduler would: trip by trip, with no code of the rules."""

from functools import cache
from itertools import groupby

import numpy as np
import pytest

from optimizer.search.workers import InProcess
from pipeline.evaluation.measure import Measure
from pipeline.planning.listing import plan_of
from pipeline.planning.revision import find_revision
from pipeline.rules.constraints import as_constraints
from tests.planning.solving import revise
from tests.town import SEARCH, Town, shifts_by_id

pytestmark = pytest.mark.slow

TRIPS, PULSING = 16, ("0", "1", "2")


def random_town(seed):
    """Five half-hourly routes to a hub and back. Three leave it together. Fridays repeat the week, with a trip more."""
    random, town = np.random.default_rng(seed), Town(hub=(0, 0)).service("week", "1111000").service("fri", "0000100")
    for route in range(5):
        town.stop(f"end{route}", 4000 * np.cos(route), 4000 * np.sin(route))
        leaves, layover = int(random.integers(1, 30)) * (str(route) not in PULSING), int(random.choice([4, 9, 15]))
        for service in ("week", "fri"):
            for number in range(TRIPS):
                later, more = leaves + 30 * number, {"service_id": service, "block_id": f"{service}{route}{number % 2}"}
                town.trip(
                    f"{service}-{route}-out-{number}", str(route), f"hub 08:00, end{route} 08:19", later=later, **more
                )
                later += 19 + layover
                town.trip(
                    f"{service}-{route}-in-{number}", str(route), f"end{route} 08:00, hub 08:19", later=later, **more
                )
    return town.trip("owl", "0", "hub 23:00, end1 23:20", service_id="fri")


@cache
def revised(seed, **rules):
    revision = revise(random_town(seed), {"rules": rules})
    return revision, shifts_by_id(revision.evaluation.before.timetable.model.network, revision.plan.shifts)


def patterns(shifts):
    return [[shifts[f"week-{route}-{way}-{n}"] for n in range(TRIPS)] for route in range(5) for way in ("out", "in")]


def edits(shifts):
    return sum(shift != 0 for pattern in patterns(shifts) for shift, _ in groupby(pattern))


@pytest.mark.parametrize("seed", range(3))
def test_patterns_pulses_breaks_and_twins_are_kept(seed):
    shifts = revised(seed)[1]
    assert 0 < edits(shifts) <= 30
    assert np.mean(np.diff(patterns(shifts), 2) == 0) >= 0.85
    assert all(len({shifts[f"week-{route}-out-{number}"] for route in PULSING}) == 1 for number in range(TRIPS))
    assert all(shift == shifts[trip.replace("fri", "week")] for trip, shift in shifts.items())
    journeys = random_town(seed).network()
    times = journeys.vehicle_journeys.set_index(journeys.trips.trip_id[journeys.column("trip")])
    for out in (trip for trip in shifts if "out" in trip):
        layover = (times.start[back := out.replace("out", "in")] - times.end[out]) / 60
        assert layover < 15 or layover + shifts[back] - shifts[out] >= 15


@pytest.mark.parametrize("seed", range(3))
def test_the_first_proposals_keep_every_rule_and_so_does_each_with_those_that_it_needs(seed):
    revision, baseline = revised(seed)[0], random_town(seed).baseline()
    rules, proposals = as_constraints(baseline.network, baseline.rulebook.keeping_shape()), revision.proposals
    assert np.array_equal(plan_of(proposals, revision.plan).shifts, revision.plan.shifts)
    assert len(proposals) <= 40
    measure, saved = Measure(baseline.model), 0
    closures = []
    for number, proposal in enumerate(proposals, 1):
        so_far = measure.of(plan_of(proposals[:number], revision.plan).without_holds())
        assert saved < (saved := so_far.minutes) == pytest.approx(proposal.so_far.minutes)
        assert so_far.more_late[0] <= 0.001
        assert proposal.alone.minutes > 0
        assert rules.allow(plan_of(proposals[:number], revision.plan).shifts)
        closures.append({number}.union(*(closures[needed - 1] for needed in proposal.needs)))
        assert rules.allow(plan_of([proposals[each - 1] for each in closures[-1]], revision.plan).shifts)


@pytest.mark.parametrize("seed", range(3))
def test_each_of_the_first_ten_stands_alone_and_together_they_fit_a_page(seed):
    revision, measure = revised(seed)[0], Measure(random_town(seed).model())
    assert 0 < sum(each.edits for each in revision.proposals[:10]) <= 40
    for proposal in revision.proposals[:10]:
        alone = measure.of(plan_of([proposal], revision.plan).without_holds())
        assert proposal.needs == ()
        assert alone.saved.min() > 0
        assert alone.minutes == pytest.approx(proposal.alone.minutes)
    assert revision.evaluation.gain.minutes_saved_a_journey == pytest.approx(revision.proposals[-1].so_far.minutes)


def test_undecided_proposals_come_back_unchanged_whatever_the_seed():
    baseline, earlier = random_town(0).baseline(), [each.shifts for each in revised(0)[0].proposals]
    search = SEARCH.model_copy(update={"seed": 7})
    again = find_revision(baseline.model, baseline.rulebook, search, InProcess(), earlier=earlier)
    assert {each.tobytes() for each in earlier} <= {each.shifts.tobytes() for each in again.proposals}


@pytest.mark.parametrize("most", [1, 3])
def test_no_more_edits_are_made_than_are_allowed(most):
    assert 0 < edits(revised(0, max_edits=most)[1]) <= most < edits(revised(0)[1])


def test_in_free_form_trips_move_on_their_own():
    assert edits(revised(0, free_form=True)[1]) > 2 * edits(revised(0)[1])


@pytest.mark.parametrize("free_form", [False, True])
def test_no_trip_moves_by_less_than_the_least_shift(free_form):
    assert min(abs(shift) for shift in revised(0, least_shift_minutes=3, free_form=free_form)[1].values() if shift) >= 3
