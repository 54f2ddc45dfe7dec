from dataclasses import replace

import numpy as np
import pytest

from pipeline.delays.lateness import Lateness
from pipeline.demand.travel import Travel, journey_table
from pipeline.evaluation.evaluation import FreshRiders, Timetable
from pipeline.evaluation.gains import saved_minutes
from pipeline.evaluation.measure import Measure
from pipeline.evaluation.places import FEW_TRANSFERS, GROWING_DELAYS, PUNCTUAL, USUAL
from pipeline.evaluation.scores import mean
from pipeline.network.plan import Plan
from pipeline.routing.first_stop import MOST_TIMED_SHARE
from tests.planning.solving import bus_and_train
from tests.routing.riding import random_town
from tests.town import SEARCH, Town

ON_TIME = {"demand": {"lateness_minutes": 0}}
TIMED = MOST_TIMED_SHARE * (1 - np.exp(-4))
"""The share who time their arrival for an hourly bus."""


class FromTenToTwo(Travel):
    def start_shares(self, network, day, period):
        return np.interp(np.arange(1440), (600, 840), (0, 1))


def from_a_to_b(town, settings=ON_TIME):
    """Everybody goes from A to B, and wishes to set out between 10:00 and 14:00."""
    model = town.model(settings)
    a, b = (model.network.stops.stop_id.tolist().index(stop) for stop in "AB")
    table = journey_table(np.array([a]), np.array([b]), np.array([1]), len(model.network.stops))
    return replace(model, travel=FromTenToTwo(table, model.travel.journeys))


def hourly(gap):
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).line("bus", "A 08:00, hub 08:20", 60, 8)
    return town.line("train", f"hub 08:{20 + gap}, B 08:55", 60, 9)


def moving(model, **minutes):
    ids = model.network.trips.trip_id
    return Plan(sum(each * ids.str.startswith(name).to_numpy(np.int32) for name, each in minutes.items()))


@pytest.mark.parametrize(
    ("gap", "shifts", "saved"), [(10, {"bus": 4}, 4), (-2, {"train": 3}, 57), (2, {"bus": 3}, -57)]
)
def test_with_punctual_buses_the_gain_is_the_change_in_the_wait(gap, shifts, saved):
    model = from_a_to_b(hourly(gap))
    effect = Measure(model).of(moving(model, **shifts))
    assert effect.saved == pytest.approx(saved)
    assert not effect.more_late.any()


def test_an_uneven_gap_costs_those_who_walk_up_and_those_who_time_their_arrival():
    """Gaps of 66 and 54 add 36 minutes for each who walks up in a minute, and 9 for each who times their arrival."""
    model = from_a_to_b(Town(A=(0, 0), B=(3000, 0)).line("bus", "A 08:00, B 08:20", 60, 9))
    effect = Measure(model).of(moving(model, **{"bus-4": 6}))
    assert effect.minutes == pytest.approx(-((1 - TIMED) * 36 + TIMED * 9) / 240)


def test_a_tight_transfer_is_a_chance_of_being_late_that_grows_with_the_delays():
    model = from_a_to_b(hourly(15), None)
    measure = Measure(model)
    effect = measure.of(moving(model, bus=9))
    late, saved = (dict(zip(measure.assumptions, each, strict=True)) for each in (effect.more_late, effect.saved))
    assert 0 < late[PUNCTUAL] < late[USUAL] < late[GROWING_DELAYS]
    # A miss costs the hour to the next train. A few who would be late anyway now miss it.
    assert saved[USUAL] == pytest.approx(9 - 60 * late[USUAL], abs=0.4)


def test_a_steady_delay_costs_only_those_who_time_their_arrival():
    on_time = from_a_to_b(Town(A=(0, 0), B=(3000, 0)).line("bus", "A 08:00, B 08:20", 60, 9))
    mean, sd = on_time.router.lateness
    late = replace(on_time, router=replace(on_time.router, lateness=Lateness(mean + 120, sd)))
    effect = Measure(on_time).by_day(Plan.unchanged(late.network), late)[0]
    assert effect.minutes == pytest.approx(-2 * TIMED)


def test_the_transfers_are_those_that_riders_plan():
    model = from_a_to_b(hourly(-2))
    departure = model.network.calls.departure
    before, after = Measure(model).transfers(moving(model, train=3))
    for rows, minutes in ((before, 58), (after, -2)):
        assert set(departure[rows.departure_call] - departure[rows.feeder_call]) == {60 * minutes}
        assert rows.share.sum() == pytest.approx(1)


@pytest.mark.parametrize("town", [bus_and_train(9), random_town(1, 60)[0], random_town(2, 60)[0]])
def test_it_agrees_with_drawn_riders_on_drawn_days(town):
    model = town.model()
    plan = Plan(np.random.default_rng(0).integers(-5, 6, len(model.network.trips), np.int32))
    fresh = FreshRiders(model, SEARCH.model_copy(update={"effort": 1}))
    old, new = (fresh.outcome(each).journeys for each in (Timetable.unchanged(model), Timetable(model, plan)))
    saved, weights = saved_minutes(fresh.riders, old, new)
    measure = Measure(model)
    effect = measure.of(plan)
    assert effect.minutes == pytest.approx(mean(saved, weights), abs=0.35)
    assert measure.late_today[0] == pytest.approx(mean(old["late"], weights), abs=0.012)
    assert effect.more_late[0] == pytest.approx(mean(new["late"], weights) - mean(old["late"], weights), abs=0.012)


def test_a_plan_has_one_figure_whatever_was_measured_before_and_on_however_many_threads():
    town = random_town(3, 40)[0].service("sunday", "0000001")
    model = town.line("extra", "s0 08:05, s3 08:25", 10, 20, service_id="sunday").model()
    plan = moving(model, t1=3, extra=-2)
    used = Measure(model, threads=2)
    used.of(moving(model, t1=3))
    used.transfers(moving(model, extra=-2))
    assert used.of(plan).saved.tolist() == Measure(model).of(plan).saved.tolist()
    assert used.of(plan).minutes != 0
    assert not used.of(Plan.unchanged(model.network)).saved.any()


def test_a_change_to_one_of_two_like_days_counts_for_that_day_alone():
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).line("train", "hub 08:30, B 08:55", 60, 9)
    for name, days in (("friday", "0000100"), ("other", "1111011")):
        town.service(name, days).line(name, "A 08:00, hub 08:20", 60, 8, service_id=name)
    model = from_a_to_b(town)
    measure = Measure(model)
    assert measure.of(moving(model, friday=4)).minutes == pytest.approx(4 * 52 / 365)
    assert measure.of(moving(model, friday=4, other=4)).minutes == pytest.approx(4)


def test_riders_on_a_weighted_transfer_count_as_often_as_its_weight():
    model = from_a_to_b(hourly(10))
    measure = Measure(model, weigher=lambda rows: np.full(len(rows), 3.0))
    assert measure.of(moving(model, bus=4)).weighted == pytest.approx(12)


def test_where_few_transfer_a_better_connection_gains_less():
    model = bus_and_train(25).model(ON_TIME)
    measure = Measure(model)
    saved = dict(zip(measure.assumptions, measure.of(moving(model, bus=5)).saved, strict=True))
    assert saved[FEW_TRANSFERS] < saved[USUAL]


def test_the_agencys_records_leave_fewer_assumptions():
    model = replace(hourly(10).model(), observed=("lateness", "origin_destination"), knows_transfers=True)
    assert Measure(model).assumptions == [USUAL]
