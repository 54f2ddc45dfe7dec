"""What the search is told that a move costs: by hand, by a plain loading, and against riders routed afresh."""

import numpy as np
import pandas as pd
import pytest

from pipeline.assignment.assignment import Assignment
from pipeline.assignment.loading import WILLING_SHARE, load_riders
from pipeline.assignment.pricing import price_shifts
from pipeline.assignment.sampling import draw_batches
from pipeline.assignment.tally import SAFE_MINUTES, Loads
from pipeline.delays.expected import ExpectedDelays, chance_of_missing
from pipeline.evaluation.evaluation import FreshRiders, Timetable
from pipeline.network.plan import Plan
from tests.planning.solving import bus_and_train
from tests.routing.riding import PUNCTUAL, laid_out
from tests.town import SEARCH, Town

NO_SURPRISE = {"demand": {"lateness_minutes": 0, "surprise_minutes": 0}}


def cost(waiting, shifts):
    shifts, centre, rows = np.array(shifts), waiting.table.shape[1] // 2, np.arange(len(waiting.first))
    tables = waiting.table[rows, centre + shifts[waiting.second] - shifts[waiting.first]] - waiting.table[:, centre]
    return tables.sum() + waiting.slopes @ shifts


def two_trips(settings, transfer=None, gap=None, arrivals=0, **trip):
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).trip("in", "1", "A 08:00, hub 08:20", **trip)
    router = town.trip("out", "2", "hub 08:23, B 08:40", **trip).model(settings).router
    row = {"feeder_call": 1, "departure_call": 2, "slack_seconds": 120, "margin_seconds": 60, "until": SAFE_MINUTES}
    transfers = pd.DataFrame([row | {"riders": 0.0, "worth": 0.0, "overdue": 0.0, "risk": 0.0} | (transfer or {})])
    gaps = pd.DataFrame([{"earlier": 0, "later": 1, "riders_a_minute": gap or 0.0, "moment": 0.0}])
    gaps = gaps.assign(level_at=0, switching=0.0)
    assignment = Assignment(transfers, gaps, np.zeros(2), np.zeros(4), np.array([0, 0, 0, arrivals]))
    return price_shifts(assignment, router, Plan(np.zeros(2, np.int32)), 5), router.expected_delays(
        Plan(np.zeros(2, int))
    )


def test_ten_riders_wait_longer_for_a_later_bus_and_lose_its_worth_if_it_leaves_too_soon():
    waiting, _ = two_trips(PUNCTUAL, {"riders": 10.0, "worth": 300.0})
    assert [cost(waiting, shifts) for shifts in ([0, 3], [2, 0], [3, 0])] == pytest.approx([30, -20, 300 - 30])


def test_a_transfer_that_may_fail_costs_its_risk_by_the_chance_of_that():
    waiting, delays = two_trips(None, {"risk": 100.0})
    chances = {minutes: chance_of_missing(delays, 1, 2, 180 + 60 * minutes) for minutes in (-2, 0, 4)}
    assert chances[-2] > chances[0] > 3 * chances[4] > 0
    for minutes, chance in chances.items():
        assert cost(waiting, [0, minutes]) == pytest.approx(100 * (chance - chances[0]), abs=1e-3)


def test_an_uneven_gap_costs_riders_who_turn_up_at_random_its_square():
    assert cost(two_trips(PUNCTUAL, gap=2.0)[0], [-1, 3]) == pytest.approx(2 * 4**2 / 2)


def test_a_bus_that_overtakes_another_on_their_trunk_evens_the_gaps_out_again():
    town = Town(A=(0, 0), B=(3000, 0)).line("one", "A 08:00, B 08:20", 30, 9).line("two", "A 08:02, B 08:22", 30, 9)
    model = town.model(NO_SURPRISE)
    still = Plan.unchanged(model.network)
    found = model.assign(still, draw_batches(model.network, model.travel, 1, np.random.default_rng(0)), 10, 1)
    waiting = price_shifts(found, model.router, still, 5)
    moved = (model.network.trips.trip_id == "two-4").to_numpy(int)
    # The 10:02 lies in gaps of 28, 2 and 28 minutes. As the 09:57 it runs ahead of the 10:00.
    gaps = {-1: (28, 1, 29), -2: (28, 0, 30), -5: (25, 3, 30), 3: (28, 5, 25)}
    # Those who time their arrival feel a quarter of that: 44% of the long gaps' riders, and 7% of the short one's.
    squares = (np.square([*gaps.values()]) - np.square([28, 2, 28])) @ (1 - 0.75 * np.array([0.444, 0.066, 0.444]))
    costs = np.array([cost(waiting, minutes * moved) for minutes in gaps])
    assert costs / costs[0] == pytest.approx(squares / squares[0], abs=0.02)


def test_a_shorter_layover_costs_the_delay_that_it_passes_on_and_a_longer_one_earns():
    waiting, _ = two_trips(None, arrivals=10.0, block_id="x")
    shorter, longer = cost(waiting, [2, 0]), cost(waiting, [0, 2])
    # The bus is in 1.4 ± 2.5 minutes late. Layovers of 1, 3 and 5 minutes leave 1.08, 0.43 and 0.17 of that on average,
    # of which exp(-17/52) is left where the ten riders get off.
    assert (shorter, longer) == pytest.approx((7.2 * (1.08 - 0.43), 7.2 * (0.17 - 0.43)), rel=0.08)
    assert cost(two_trips(None, arrivals=10.0)[0], [2, 0]) == 0


@pytest.mark.parametrize("seed", range(4))
def test_riders_are_loaded_and_their_miss_costs_found_as_a_plain_count_gives(seed):
    random = np.random.default_rng(seed)
    buses, trains = 40 * np.arange(6) + random.integers(10, size=6), 20 * np.arange(15) + random.integers(8, size=15)
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0))
    for route, calls, minutes in (("bus", "A 08:00, hub 08:20", buses), ("train", "hub 08:20, B 08:50", trains)):
        for number, later in enumerate(minutes):
            town.trip(f"{route}-{number}", route, calls, later=int(later))
    model = town.model(NO_SURPRISE)
    printed, row = laid_out(model), model.network.stops.stop_id.tolist().index
    loads = Loads(np.array([row("B")], np.int32), np.array([[row("A")]], np.int32), np.arange(1441.0), 0.0, 0)
    delays = ExpectedDelays(*np.zeros((4, len(printed.calls.calls)), np.float32))
    tally = load_riders(printed.routed, delays, [loads], 5)

    # A rider a minute. Between two buses, those who walk up take the later, and the others the one that costs less.
    train, riders = np.searchsorted(trains, buses + 1), np.zeros(6)
    for earlier, later in zip(range(5), range(1, 6), strict=True):
        gap, quicker = buses[later] - buses[earlier], np.diff(trains[train] - buses)[earlier]
        timed, wishes = (1 - WILLING_SHARE) * 0.75 * (1 - np.exp(-gap / 15)), np.arange(0.005, gap, 0.01)
        riders[earlier] += (early := timed * 0.01 * np.sum(wishes / 2 < (gap - wishes) / 2 + quicker))
        riders[later] += gap - early
    rows = pd.DataFrame(printed.transfers(tally.transfers["link"], tally.transfers["slot"]))
    rows = rows.assign(**{name: tally.transfers[name] for name in ("riders", "worth", "risk")})
    rows = rows.groupby(["feeder_call", "departure_call"]).sum()
    first_call = dict(zip(model.network.trips.trip_id, model.network.column("first_call"), strict=True))
    for bus in range(1, 5):
        found = rows.loc[first_call[f"bus-{bus}"] + 1, first_call[f"train-{train[bus]}"]]
        loss = 60 * riders[bus] * (trains[train[bus] + 1] - trains[train[bus]])
        assert found.riders == pytest.approx(riders[bus], rel=0.01)
        spare = trains[train[bus]] - buses[bus] - 1
        assert found.risk == pytest.approx(loss * (spare < SAFE_MINUTES + 5), rel=0.01)
        assert found.worth == pytest.approx(loss * (spare < 5), rel=0.01)


@pytest.mark.parametrize(("gap", "shift"), [(-1, -5), (2, -3), (8, 3), (4, 3), (3, 2)])
def test_the_objectives_gain_is_that_of_riders_routed_afresh(gap, shift):
    model = bus_and_train(gap).model({"demand": {"surprise_minutes": 0}})
    shifts = np.where(model.network.trips.trip_id.str.startswith("bus"), shift, 0).astype(np.int32)
    batches = draw_batches(model.network, model.travel, 8, np.random.default_rng(0))
    waiting = price_shifts(model.assign(Plan(0 * shifts), batches, 5, 1), model.router, Plan(0 * shifts), 5)
    drawn = FreshRiders(model, SEARCH.model_copy(update={"effort": 4}))
    evaluation = drawn.evaluate(Timetable.unchanged(model), Timetable(model, Plan(shifts)))
    predicted, (low, high) = -cost(waiting, shifts) / evaluation.journeys, evaluation.gain.confidence_interval
    assert low - 0.15 * abs(low) <= predicted <= high + 0.15 * abs(high)
