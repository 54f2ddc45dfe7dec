"""The paper's objectives and the other ways to solve, on made-up feeds."""

import numpy as np
import pandas as pd
import pytest

from optimizer.search.workers import InProcess
from pipeline.errors import InputError
from pipeline.planning.revision import find_revision
from pipeline.planning.synchronizations import feed_connections
from tests.town import SEARCH, Town, feeder_and_trunk, shifts_by_id


def planned(town, **search):
    baseline = town.baseline({"walking": {"margin_seconds": 60}})
    search = SEARCH.model_copy(update={"accept_late_percent": 100, **search})
    revision = find_revision(baseline.model, baseline.rulebook, search, InProcess())
    shifts = shifts_by_id(baseline.network, revision.plan.shifts)
    return revision.record, [shift for trip, shift in shifts.items() if trip.startswith("bus")]


@pytest.mark.parametrize("solver", ["coalition", "exact"])
@pytest.mark.slow
def test_the_papers_objective_brings_each_bus_in_just_in_time(solver):
    record, shifts = planned(feeder_and_trunk(gap=-2), objective="paper", solver=solver, move_cost_minutes=0)
    assert shifts == [-3] * 8
    assert (record.proof is not None) == (solver == "exact")


def test_the_classical_objective_brings_each_bus_within_the_window():
    shifts = planned(feeder_and_trunk(gap=-2), objective="classical", move_cost_minutes=0)[1]
    assert set(shifts) <= {-5, -4, -3}


@pytest.mark.slow
def test_the_exact_solver_proves_the_riders_optimum_that_the_coalition_finds():
    record, shifts = planned(feeder_and_trunk(gap=-1), solver="exact")
    assert record.proof.optimum_proved
    assert record.proof.gain == record.proof.gain_bound > 0
    assert shifts == planned(feeder_and_trunk(gap=-1))[1] == planned(feeder_and_trunk(gap=-1), asynchronous=True)[1]


def test_the_exact_solver_refuses_a_large_feed(monkeypatch):
    monkeypatch.setattr("pipeline.planning.solvers.MOST_EXACT_TRIPS", 7)
    with pytest.raises(InputError, match="has 8 trips that may move"):
        planned(feeder_and_trunk(), solver="exact")


def test_connections_offer_each_days_own_departures_across_midnight():
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).service("weekend", "0000011")
    town.trip("in-1", "in", "A 23:00, hub 23:20").trip("in-2", "in", "A 23:35, hub 23:55")
    town.trip("early", "out", "hub 00:10, B 00:30").trip("extra", "out", "hub 23:30, B 23:50", "weekend")
    network = town.network()
    ids = network.trips.trip_id.to_numpy()
    first_call = dict(zip(ids[network.vehicle_journeys.trip], network.vehicle_journeys.first_call, strict=True))
    transfers = pd.DataFrame(
        {"feeder_call": first_call["in-1"] + 1, "departure_call": first_call["early"], "slack_seconds": [48 * 60]}
    )
    links, scale = feed_connections(network, transfers.assign(riders=7.0), 600)
    wait, synchronized = links.waits(np.zeros(len(ids), int))
    assert (wait / 60).tolist() == [48, 8]
    assert synchronized.tolist() == [False, True]  # The next feeder is 35 minutes behind.
    assert links.connections["riders"] / scale == pytest.approx([5, 2], abs=0.02)
