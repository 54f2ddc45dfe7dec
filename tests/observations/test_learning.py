"""The fit, and the replay of days that it never saw."""

from datetime import timedelta

import numpy as np
import pytest

import syncbus
from pipeline.delays.real_days import RealDay
from pipeline.evaluation.replay import on_real_days
from pipeline.network.plan import Plan
from pipeline.observations.records import VISIT
from tests.observations.made_up import DAY, stop_visits
from tests.town import Town, feeder_and_trunk

QUICK = {"search": {"effort": 0.2, "processes": 1}, "demand": {"shortest_journey_km": 5.5}}


def observed(town, folder, late, days):
    stop_visits(town.network(), late, days).to_csv(path := folder / "stop_visits.csv", index=False)
    return {"data": {"observed": path}}


def late_bus(trip, stop, day):
    return 6 if trip.startswith("bus") and stop == "hub" else 0


def test_a_route_that_is_always_late_is_fitted_as_late_where_it_is(tmp_path):
    town = feeder_and_trunk(3)
    baseline = town.baseline(observed(town, tmp_path, late_bus, 28))
    model = baseline.model
    network, (mean, sd) = model.network, model.router.lateness
    late = (network.of_calls("route") == 1) & (network.stops.stop_id.array[network.calls.stop] == "hub")
    assert mean[late] == pytest.approx(360, abs=30)
    assert mean[~late] == pytest.approx(0, abs=30)
    assert sd.max() < 45
    assert [day.date for day in model.learned.held_out] == [DAY + timedelta(number) for number in range(3, 28, 4)]
    (stretch,) = baseline.survey.stretches[:1]
    assert (stretch["route"], stretch["scheduled_minutes"], stretch["extra_minutes"]) == ("bus", 20, 6)
    assert {row["route"] for row in baseline.survey.stretches} == {"bus"}


def test_a_days_noise_is_fitted_as_spread_and_not_as_habit(tmp_path):
    town, random = Town(A=(0, 0), B=(3000, 0)).line("bus", "A 06:00, B 06:20", 5, 200), np.random.default_rng(0)
    luck = {f"bus-{number}": random.normal(2, 2) for number in range(200)}
    mean, sd = town.model(observed(town, tmp_path, lambda trip, *_: luck[trip], 1)).router.lateness
    assert mean[1::2].std() < 20
    assert sd.mean() == pytest.approx(60 * np.std([*luck.values()]), rel=0.1)


@pytest.mark.slow
def test_what_a_layover_hands_on_is_not_counted_twice(tmp_path):
    town = Town(A=(0, 0), B=(3000, 0))
    for number in range(10):
        town.trip(f"out-{number}", "out", "A 06:00, B 06:20", later=60 * number, block_id=number)
        town.trip(f"back-{number}", "back", "B 06:22, A 06:42", later=60 * number, block_id=number)
    model = town.model(observed(town, tmp_path, lambda trip, stop, _: {"oB": 6, "bB": 4}.get(trip[0] + stop, 0), 28))
    first = model.network.column("first_call")[0]
    assert model.network.trips.trip_id[0] == "back-0"
    assert model.router.lateness.mean[first] == pytest.approx(0, abs=30)
    assert model.router.expected_delays(Plan(np.zeros(20, np.int32))).departure_mean[first] == pytest.approx(
        240, abs=30
    )

    router, day = on_real_days(model).router, model.network.days[0]
    for layover, late in ((2, 240), (5, 60), (7, 0), (0, 360)):
        printed = router.lay_out(day, day.nights[0], Plan(np.array([layover - 2] * 10 + [0] * 10)), 0)
        delays = next(router.run_late(printed, [0])).departure - printed.routed.events.departure
        assert delays[printed.calls.calls == first].tolist() == [late]


def test_a_real_day_fills_the_gaps_of_trips_that_were_mostly_seen():
    network = (
        Town(**{name: (1000 * ord(name), 0) for name in "ABCD"}).line("r", "A 08:00, B, C, D 08:30", 60, 2).network()
    )
    visits = np.zeros(3, VISIT)
    visits["call"], visits["arrival"], visits["departure"] = [0, 2, 5], np.nan, [0, 100, 50]
    np.testing.assert_equal(RealDay.of(network, DAY, visits).delays.arrival, [0, 50, 100, 100, *[np.nan] * 4])


def test_too_few_observations_leave_the_defaults_with_a_warning(tmp_path):
    town = feeder_and_trunk()
    model = town.model(observed(town, tmp_path, late_bus, 1))
    assert [(flaw.kind, flaw.example) for flaw in model.flaws] == [("too_few_observations", "17 match")]
    np.testing.assert_equal(model.router.lateness, town.model().router.lateness)


@pytest.mark.slow
def test_real_days_show_the_transfer_that_fails_and_the_gain_of_mending_it(tmp_path):
    """The bus is 6 minutes late for a train that leaves after 3. In the second feed it has 8, and other trip ids."""
    before, after = feeder_and_trunk(3), feeder_and_trunk(8)
    for row in (*after.tables["trips"], *after.tables["stop_times"]):
        row["trip_id"] += "-new"
    feeds = before.save(tmp_path / "before.zip"), after.save(tmp_path / "after.zip")
    result = syncbus.compare(*feeds, tmp_path / "out", QUICK | observed(before, tmp_path, late_bus, 8))
    replay = result.summary["observations"]["replay"]
    assert [replay[when]["missed_connections_share"] for when in ("before", "after")] == [1, 0]
    assert replay["minutes_saved_a_journey"] == pytest.approx(55, abs=5)
    doubt = result.summary["riders"]["doubt"]
    assert doubt["assumptions"]["the delays of real days"] == replay["minutes_saved_a_journey"] >= doubt["least"]
    assert replay["modelled_minutes_saved_a_journey"] == result.summary["riders"]["minutes_saved_a_journey"] > 20
    assert [(row["from_route"], row["to_route"], row["misses_share"]) for row in replay["failed_transfers"]] == [
        ("bus", "train", 1)
    ]
    page = (result.folder / "report.html").read_text(encoding="utf-8")
    assert all(f'id="{part}"' in page for part in ("real-gain", "failed-transfers", "stretches"))
