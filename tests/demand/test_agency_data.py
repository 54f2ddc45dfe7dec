"""The agency's own data, on made-up towns."""

import numpy as np
import pytest

import syncbus
from pipeline.assignment.sampling import draw_batches
from pipeline.demand.transfer_counts import are_counted
from pipeline.errors import InputError
from pipeline.evaluation.connections import connection_table
from pipeline.evaluation.evaluation import evaluate_plan
from pipeline.export.rider_figures import rider_figures
from pipeline.network.plan import Plan
from tests.planning.solving import bus_and_train, model_of, revise
from tests.town import SEARCH, Town, feeder_and_trunk, shifts_by_id


@pytest.fixture
def data(tmp_path):
    """Settings with each kind of data written to a file."""

    def settings(**texts):
        for kind, text in texts.items():
            (tmp_path / f"{kind}.csv").write_text(text)
        return {"data": {kind: tmp_path / f"{kind}.csv" for kind in texts}}

    return settings


def between_two_trains():
    """A bus that cannot suit both: train "in" brings riders for it, and it brings riders for train "out"."""
    town = Town(W=(-6000, 0), A=(-3000, 0), hub=(0, 0), B=(3000, 0)).route("in", 2).route("out", 2)
    town.line("in", "W 07:40, A 07:52", 60, 9, block_id="in").line("bus", "A 08:00, hub 08:20", 60, 9)
    return town.line("out", "hub 08:32, B 08:50", 60, 9, block_id="out")


def wait_between(revision, feeder, onward):
    table = connection_table(revision.evaluation).set_index(["from_route_id", "to_route_id"])
    return table.wait_minutes_after[feeder, onward]


def boardings_by_route(baseline):
    batches = draw_batches(baseline.network, baseline.model.travel, 60, np.random.default_rng(7))
    boardings = baseline.model.assign(Plan(np.zeros(len(baseline.network.trips), np.int32)), batches, 1, 1).boardings
    totals = np.bincount(
        baseline.network.vehicle_journeys.route.to_numpy()[baseline.network.calls.vehicle_journey], boardings
    )
    return dict(zip(baseline.network.routes.route_id, totals, strict=True))


@pytest.mark.slow
def test_heavy_counts_for_one_pair_of_routes_shorten_that_pairs_wait(data):
    header = "from_route_id,to_route_id,riders\n"
    onto, off = (
        revise(between_two_trains(), data(transfer_counts=header + row) | {"search": {"accept_late_percent": 100}})
        for row in ("in,bus,900", "bus,out,900")
    )
    assert onto.plan.shifts.max() <= 0 < 3 <= off.plan.shifts.max()
    assert wait_between(off, "bus", "out") < wait_between(onto, "bus", "out")
    assert model_of(off).volumes == "partly observed"
    volumes = connection_table(off.evaluation).set_index("from_route_id").volumes
    assert volumes.to_dict() == {"bus": "observed", "in": "estimated"}


def transfers_a_day(model):
    evaluation = evaluate_plan(model, Plan.unchanged(model.network), SEARCH.model_copy(update={"effort": 1}))
    table = connection_table(evaluation).set_index("from_route_id")
    return table.transfers_before, table.volumes.to_dict(), rider_figures(evaluation).counted_transfers


@pytest.mark.parametrize(
    ("riders", "boardings"), [(3, {}), (1430, {}), (100, {"boardings": "route_id,boardings\nbus,400"})]
)
def test_the_fit_makes_as_many_transfers_as_were_counted(data, riders, boardings):
    text = f"from_route_id,to_route_id,riders\nbus,out,{riders}"
    model = between_two_trains().model(data(transfer_counts=text, **boardings) | {"demand": {"lateness_minutes": 0}})
    made, volumes, counted = transfers_a_day(model)
    assert made["bus"] == pytest.approx(riders, rel=0.15, abs=1.5)
    assert volumes == {"bus": "observed", "in": "partly observed" if boardings else "estimated"}
    # The bus is in at 20 past, and the train leaves at 32.
    assert (counted.riders_a_day, counted.wait_minutes_before) == (riders, 12)


def test_a_counted_transfer_that_no_surveyed_journey_makes_gets_its_riders(data):
    survey = "origin_stop_id,destination_stop_id,journeys\nW,A,200"
    files = data(transfer_counts="from_route_id,to_route_id,riders\nbus,out,40", origin_destination=survey)
    model = between_two_trains().model(files)
    assert (transfers_a_day(model)[0]["bus"], model.journeys) == pytest.approx((40, 200), rel=0.15)


def test_a_count_is_of_its_own_period(data):
    text = "from_route_id,to_route_id,riders,stop_id,day_type,start_time,end_time\nbus,out,0,hub,Mon-Sun,05:00,11:00"
    model = between_two_trains().model(data(transfer_counts=text))
    made = evaluate_plan(model, Plan.unchanged(model.network), SEARCH).before.transfers
    made = made[model.network.calls.stop[made.feeder_call] == 2]
    is_early = model.network.calls.arrival[made.feeder_call] < 11 * 3600
    assert made.riders[is_early].sum() < 0.2 * made.riders.sum()  # Three of the nine buses come by then.
    assert not are_counted(model.network, model.transfer_counts, made[~is_early]).any()


def test_a_row_that_matches_nothing_is_reported_with_its_line_and_the_nearest_id(read):
    text = "from_route_id,to_route_id,riders,from_direction_id,dy\nin,bus,5,\nbuss,out,7,\nin,out,3,\nin,bus,1,"
    records, flaws, _ = read(text, kind="transfer_counts", town=between_two_trains().zones(), partial=True)
    unread, unknown, apart = map(str, flaws)
    assert unread.endswith('are ignored ("dy")')
    assert unknown.endswith('counts.csv line 3: "buss", nearest to "bus")')
    assert "cannot change between the two routes" in apart and "line 4" in apart
    assert [count.riders for count in records.transfers] == [6]


def test_counts_in_a_code_page_are_read_and_the_guess_is_reported(read):
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).line("côte", "A 08:00, hub 08:20", 60, 3, direction_id=1)
    text = "From Route,To Route,Transfers,from_direction_id\ncôte,out,0.6,1.0".encode("cp1252")
    records, flaws, _ = read(text, kind="transfer_counts", town=town.line("out", "hub 08:32, B 08:50", 60, 3).zones())
    assert ([count.riders for count in records.transfers], [flaw.kind for flaw in flaws]) == (
        [0.6],
        ["unknown_encoding"],
    )


def test_counts_of_which_no_row_is_used_leave_the_volumes_estimated(data):
    files = data(boardings="route_id,boardings\nnone,5", transfer_counts="from_route_id,to_route_id,riders\n")
    model = between_two_trains().model(files | {"tables": {"boardings": {"partial": True}}})
    assert (model.volumes, model.observed) == ("estimated", ())


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("transfer_counts", "from_route_id,to_route_id,riders\nin,bus,-4", 'line 2: riders "-4" is negative'),
        ("transfer_counts", "from_route_id,to_route_id,riders\nin,bus,many", 'line 2: riders "many" is not a number'),
        ("transfer_counts", "from_route_id,to_route_id,riders\n,bus,4", 'line 2: from_route_id "" is blank'),
        ("boardings", "route_id,boardings\nbus,", 'line 2: boardings "" is not a number'),
        ("boardings", "place,boardings\nbus,40", 'no column "route_id" or "stop_id"'),
        ("origin_destination", "origin_stop_id,destination_stop_id,journeys\nA,B,-1", "is negative"),
        ("lateness", "route_id,mean_minutes\nbus,300", "write minutes, not seconds"),
        ("lateness", "route_id,minutes\nbus,3", 'no column "mean_minutes"'),
    ],
)
def test_a_count_that_cannot_be_used_is_an_error(data, kind, text, message):
    with pytest.raises(InputError, match=message):
        between_two_trains().baseline(data(**{kind: text}))


def two_separate_routes():
    town = Town(A=(0, 0), B=(3000, 0), C=(0, 90_000), D=(3000, 90_000))
    for route, first, last in (("1", "A", "B"), ("2", "C", "D")):
        town.line(route, f"{first} 08:00, {last} 08:10", 30, 16)
    return town


@pytest.mark.slow
def test_boardings_scale_each_routes_riders_to_its_count(data):
    routed = boardings_by_route(two_separate_routes().baseline(data(boardings="route_id,boardings\n1,900\n2,100")))
    assert routed == {"1": pytest.approx(900, rel=0.1), "2": pytest.approx(100, rel=0.15)}


@pytest.mark.slow
def test_ridership_inside_the_feed_is_read_as_riders_a_day():
    town = two_separate_routes()
    for route, total in (("1", 7000), ("2", 2100)):
        period = {"ridership_start_date": 20300107, "ridership_end_date": 20300113}
        town.add("ridership", total_boardings=total, route_id=route, **period)
        town.add("ridership", total_boardings=total, route_id=route, direction_id=0, **period)
    assert boardings_by_route(town.baseline()) == {"1": pytest.approx(1000, rel=0.1), "2": pytest.approx(300, rel=0.1)}


@pytest.mark.slow
def test_counted_calls_inside_the_feed_stand_for_all_of_their_routes_trips():
    town = two_separate_routes()
    for trip, riders in (("1-4", 10), ("1-5", 30)):
        town.add("board_alight", trip_id=trip, stop_id="A", stop_sequence=1, record_use=0, boardings=riders)
    assert boardings_by_route(town.baseline())["1"] == pytest.approx(20 * 16, rel=0.1)


def test_a_real_feeds_ridership_gives_totals(real_feed, tmp_path):
    summary = syncbus.evaluate(real_feed("grants-pass"), tmp_path, {"search": {"effort": 0.1}}).summary
    assert summary["observed"] == ["boardings"]
    # Its routes count about 750 boardings on a weekday, and some journeys take two buses.
    assert 300 < summary["riders"]["journeys_a_day"] < 1000


def test_an_origin_destination_table_replaces_the_gravity_model(data):
    baseline = between_two_trains().baseline(
        data(origin_destination="origin_stop_id,destination_stop_id,journeys\nA,B,200")
    )
    routed = boardings_by_route(baseline)
    assert routed["in"] == 0
    assert routed["bus"] == pytest.approx(routed["out"])
    assert (baseline.model.journeys, baseline.model.volumes) == (pytest.approx(200), "observed")


@pytest.mark.slow
def test_totals_of_riders_appear_only_with_counts(data):
    figures = []
    for settings in ({}, data(boardings="route_id,boardings\nbus,500")):
        baseline = feeder_and_trunk().baseline(settings)
        figures.append(
            rider_figures(evaluate_plan(baseline.model, Plan(np.zeros(17, np.int32)), SEARCH)).model_dump(
                exclude_unset=True
            )
        )
    assert not any("a_day" in name for name in figures[0])
    assert figures[1]["journeys_a_day"] > 500


def test_the_most_specific_row_of_lateness_holds(data):
    text = "route_id,mean_minutes,sd_minutes,start_time,end_time\nbus,5,2,08:00,09:00\nbus,3,,,\n,1,,,"
    baseline = feeder_and_trunk().baseline(data(lateness=text))
    lateness = baseline.model.router.lateness
    mean, sd = (shifts_by_id(baseline.network, seconds.reshape(-1, 2).mean(axis=1).round()) for seconds in lateness)
    assert [(mean[trip], sd[trip]) for trip in ("bus-0", "bus-1", "train-0")] == [(300, 120), (180, 180), (60, 60)]


@pytest.mark.slow
def test_a_bus_that_is_observed_to_run_late_gets_more_slack(data):
    shifts = []
    for minutes in (0.2, 3):
        revision = revise(bus_and_train(gap=6), data(lateness=f"route_id,mean_minutes\nbus,{minutes}\ntrain,0"))
        shifts.append(shifts_by_id(model_of(revision).network, revision.plan.shifts)["bus-3"])
    assert shifts[0] > 0 > shifts[1]
