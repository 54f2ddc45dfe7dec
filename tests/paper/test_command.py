import re

import numpy as np
import pandas as pd
import pytest

from flows.cli import main
from flows.cli.paper import TYPE_NAMES
from optimizer.paper.generator import TYPES
from optimizer.paper.model import constraints_of
from pipeline.paper.instance_file import read_instance
from pipeline.paper.solving import Goal, proof_line
from pipeline.paper.table5 import PAPER_SECONDS
from tests.conftest import CHECKOUT

QUICK = ["--processes", "1", "--effort", "0.004"]
EXAMPLE = CHECKOUT / "examples" / "paper-six-routes.toml"

# The feeder must leave at 0, 10 and 20, so its riders are ready at 7, 17 and 27. The shuttle is there 9 minutes after
# it leaves, and again 12 later: at 17 and 29 it takes all but the first riders with waits of 0 and 2, and the first
# with a wait of 10, which (4.8) just allows.
BY_HAND = """
horizon_minutes = 20
[lines]
feeder = { trips = 3, min_headway_minutes = 10, max_headway_minutes = 10 }
shuttle = { trips = 2, min_headway_minutes = 12, max_headway_minutes = 12 }
[zones.hub]
travel_minutes = { feeder = 5, shuttle = 9 }
walk_minutes = 2
transfers = [{ from_line = "feeder", to_line = "shuttle", riders = 1.5 }]
"""


@pytest.fixture
def solve(tmp_path, capsys):
    def run(text, *flags, command="solve"):
        out = [] if command == "solve" else ["--out", str(tmp_path)]
        (tmp_path / "instance.toml").write_text(text)
        status = main(["paper", command, str(tmp_path / "instance.toml"), *QUICK, *out, *flags])
        printed = capsys.readouterr()
        return status, " ".join((printed.out + printed.err).split())

    return run


@pytest.mark.parametrize("flags", [[], ["--solver", "exact", "--time-limit", "60"], ["--asynchronous"]], ids=str)
def test_an_instance_small_enough_to_solve_by_hand(solve, flags):
    status, text = solve(BY_HAND, *flags)
    assert status == 0
    assert "feeder : 0 10 20 shuttle: 8 20" in text
    assert "Synchronized riders: 4.5 of 4.5 Their waiting: 18 min Their mean wait: 4:00" in text
    assert ("The optimum is proved." in text) == ("exact" in flags)


@pytest.mark.parametrize("flags", [["--weight", "3"], ["--objective", "classical", "--window", "2"]], ids=str)
def test_a_small_weight_or_window_gives_up_a_synchronization_for_short_waits(solve, flags):
    text = solve(BY_HAND.replace("shuttle = 9", "shuttle = 7").replace("= 12", "= 20"), *flags)[1]
    assert "shuttle: 0 20" in text


@pytest.mark.parametrize("flags", [[], ["--solver", "exact", "--time-limit", "60"]], ids=str)
def test_a_full_shuttle_leaves_riders_behind(solve, flags):
    # With room for 1.5, the shuttle at 9 and 21 takes two feeders' riders, who wait 2 and 4. At 17 and 29 it would fill
    # up with those of minute 7, who wait 10, and leave those of minute 17 to wait 12, which is too long for (4.8).
    text = solve(BY_HAND.replace("trips = 2", "trips = 2, capacity = 40, load = 38.5"), *flags)[1]
    assert "shuttle: 0 12" in text
    assert "Synchronized riders: 3 of 4.5 Their waiting: 9 min" in text and "without the 1.5 who" in text


@pytest.mark.slow
def test_the_front_of_the_instance_by_hand(solve, tmp_path):
    # The shuttle leaves at 0 to 8. At 0 the first two feeders' riders wait 2 and 4, and only at 8 are all synchronized.
    status, text = solve(BY_HAND, command="front")
    results = pd.read_csv(tmp_path / "front.csv").set_index("plan")
    assert status == 0 and list(results.index) == ["1", "2", "classical", "none"]
    assert results[["synchronized", "synchronized_minutes"]][:2].to_numpy().tolist() == [[3, 9], [4.5, 18]]
    assert "Timetable 1 feeder : 0 10 20 shuttle: 0 12 Timetable 2 feeder : 0 10 20 shuttle: 8 20" in text
    assert "There may be more" not in text
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "tolerance", "verdict"),
    [
        # Riders of minutes 7, 17 and 27 need shuttles that leave at -2, 8 and 18. The first is before the horizon.
        ("", "", "0", 'Conflict in zone "hub", for riders from line "feeder": some would need a bus that departs out'),
        # Its own two at 8 and 20 leave waits of 0 and 2, and one more at 0 leaves a wait of 2.
        ("", "", "2", "within 2 min: 1. This is proved."),
        ("", "", "10", "within 10 min: 0. This is proved."),
        ("shuttle = 9", "shuttle = 6.5", "0", "between the whole minutes"),
        ("trips = 2", "trips = 2, capacity = 9, load = 9", "10", 'line "shuttle" has no room'),
    ],
)
def test_buses_gives_the_fewest_or_the_conflict(solve, tmp_path, old, new, tolerance, verdict):
    status, text = solve(BY_HAND.replace(old, new), "--tolerance", tolerance, "--effort", "0.002", command="buses")
    assert status == 0 and verdict in text
    assert (tmp_path / "buses.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("command", "flags", "message"),
    [
        ("front", ["--types", "A1"], "either them or an instance file"),
        ("buses", ["--instances", "2"], "either them or an instance file"),
        ("front", ["--points", "0"], "--points cannot be 0"),
        ("buses", [], "too many buses"),
    ],
)
def test_a_study_that_cannot_be_made_is_refused(solve, command, flags, message):
    crowded = BY_HAND.replace("trips = 2", "trips = 2, capacity = 0.01").replace("riders = 1.5", "riders = 500")
    status, text = solve(crowded, *flags, command=command)
    assert status == 2 and message in text


def test_the_example_gives_departures_that_keep_table_2(capsys):
    assert main(["paper", "solve", str(EXAMPLE), *QUICK]) == 0
    rows = re.findall(r"(?m)^  \d: +(.*)$", capsys.readouterr().out)
    departures = np.array([row.split() for row in rows], int)
    assert departures.shape == (6, 12)
    assert constraints_of(read_instance(EXAMPLE)).allow(departures.ravel())


def test_a_zones_figures_hold_for_every_pair_of_lines_that_has_none_of_its_own():
    transfers = {
        (each.feeder.zone, each.feeder.line, each.onward.line): each for each in read_instance(EXAMPLE).transfers
    }
    own, back = transfers["station", 4, 3], transfers["station", 3, 4]
    assert len(transfers) == 18
    assert [(own.riders, own.walk_seconds), (back.riders, back.walk_seconds)] == [(2.5, 60), (1, 180)]
    assert transfers["hospital", 3, 5].feeder.deviation_seconds[2:5] == (0, 60, 120)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("horizon_minutes = 20", "horizon_minutes = 19", "need a horizon of 20 minutes, not 19"),
        ("max_headway_minutes = 12", "max_headway_minutes = 11", "greatest headway, 11 minutes, is under its least"),
        ("horizon_minutes = 20", "", "horizon_minutes is missing"),
        ("horizon_minutes = 20", "version = 2\nhorizon_minutes = 20", "version cannot be 2"),
        ("trips = 2", "trip = 2", 'unknown key "lines.shuttle.trip"; did you mean "trips"?'),
        ("trips = 2", "trips = 2.5", "lines.shuttle.trips cannot be 2.5"),
        ("walk_minutes = 2", "walk_minutes = -2", "zones.hub.walk_minutes cannot be -2"),
        ("walk_minutes = 2", "walk_minutes = 2,5", "is not valid TOML"),
        ("shuttle = 9", "shutle = 9", 'names the line "shutle", which is not in lines'),
        ('to_line = "shuttle"', 'to_line = "feeder"', "must join two different lines"),
        (", riders = 1.5", "", "needs its riders"),
        ("trips = 2", "trips = 2, load = 5", "lines.shuttle has a load and no capacity"),
        ("trips = 2", "trips = 2, load = 5, capacity = 4", "its load, 5, is over its capacity, 4"),
        ("trips = 2", "trips = 2, capacity = -1", "lines.shuttle.capacity cannot be -1"),
        ("riders = 1.5", "riders = 0", "no rider changes lines"),
        ("walk_minutes = 2", "walk_minutes = 2\ndeviation_minutes.feeder = [1]", "has 1 values for 3 trips"),
    ],
)
def test_a_bad_instance_gets_one_clear_message(solve, old, new, message):
    status, text = solve(BY_HAND.replace(old, new))
    assert status == 2
    assert "instance.toml" in text and message in text


@pytest.mark.parametrize("flags", [["--window", "3"], ["--objective", "classical", "--weight", "3"], ["--weight", "0"]])
def test_a_flag_that_would_do_nothing_is_refused(solve, flags):
    status, text = solve(BY_HAND, *flags)
    assert status == 2 and flags[-2] in text


def test_a_classical_instance_that_would_fill_the_memory_is_refused(solve):
    text = re.sub(r"trips = \d, min_headway_minutes = \d+", "trips = 400, min_headway_minutes = 1", BY_HAND)
    status, text = solve(text.replace("horizon_minutes = 20", "horizon_minutes = 1440"), "--objective", "classical")
    assert status == 2 and "split the horizon" in text


def test_a_bound_is_told_in_riders_and_minutes():
    cost = 600 - 7 * 10_000
    assert "synchronizes more than 4.5 riders" in proof_line(Goal(), cost, -9 * 10_000, 10_000, 0.5)
    assert "at least 2 min" in proof_line(Goal(), cost, 240 - 7 * 10_000, 10_000, 0.5)
    assert "has 7 riders within the window, and none has more than 9" in proof_line(Goal(True), -7, -9, 0, 1)


@pytest.mark.slow
def test_table5_prints_the_cuts_of_its_results_and_draws_both_figures(tmp_path, capsys):
    assert main(["paper", "table5", "--types", "A1", "a2", "--instances", "2", "--out", str(tmp_path), *QUICK]) == 0
    results = pd.read_csv(tmp_path / "table5.csv").query("type == 'A2'").groupby("plan").mean(numeric_only=True)
    cut = 1 - results.mean_wait_minutes["like_for_like"] / results.mean_wait_minutes["none"]
    assert re.search(rf"A2 +\| 11.1% +\| {cut:.1%}", capsys.readouterr().out)
    assert results.synchronized.idxmax() == "new"
    main_column, classical = results.loc["like_for_like"], results.loc["classical"]
    assert main_column.synchronized >= classical.synchronized
    assert main_column.mean_wait_minutes < classical.mean_wait_minutes
    assert main_column.mean_wait_of_all_minutes <= classical.mean_wait_of_all_minutes
    assert all((tmp_path / f"figure{number}.png").read_bytes().startswith(b"\x89PNG") for number in (12, 13))


def test_the_papers_own_mean_cuts_are_21_and_10_6_percent():
    assert list(TYPES) == TYPE_NAMES
    assert [round(100 * (1 - PAPER_SECONDS.new / PAPER_SECONDS[plan]).mean(), 1) for plan in ("none", "classical")] == [
        21,
        10.6,
    ]
