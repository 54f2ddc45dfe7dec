"""Each band's new time, by hand."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.delays.free_running import free_running
from pipeline.observations.records import VISIT
from pipeline.runtimes.runs import Runs
from pipeline.runtimes.stretches import mistimed_stretches
from tests.runtimes.made_up import CALLS, Ground, from_stop, line_town, slack_of, visits_of


@pytest.fixture(scope="module")
def ground():
    return Ground(line_town())


def with_settings(ground, **changes):
    values = ground.settings.running_times.model_dump() | changes
    settings = ground.settings.model_copy(update={"running_times": type(ground.settings.running_times)(**values)})
    return replace(ground.fitter, settings=settings)


def runs_of(ground, late, days=5):
    return Runs.observed(ground.network, visits_of(ground.network, late, days))


def test_a_segment_that_is_too_short_gets_the_minutes_that_it_lacks(ground):
    times = ground.fit(lambda trip, stop, day: {"D": 2}.get(stop, 4 * (stop > "D")))
    assert times.bands.change.tolist() == [0, 4, 0]
    assert slack_of(times, "r-3") == [0, 0, 0, 2, 4, 4, 4]
    assert times.bands[["printed", "p50", "p85", "runs", "dates"]].iloc[1].tolist() == [600, 840, 840, 60, 5]
    (stretch,) = mistimed_stretches(times.segments, times.observations)
    assert [stretch[key] for key in ("from_stop_id", "days", "period", "extra_minutes")] == [
        "C",
        "Mon-Fri",
        "09:00-15:00",
        4,
    ]


def test_a_segment_that_is_too_long_loses_the_minutes_that_riders_would_sit_through(ground):
    times = ground.fit(from_stop("B", -3))
    assert times.bands.change.tolist() == [-3, 0, 0]
    assert slack_of(times, "r-3") == [0, -2, -3, -3, -3, -3, -3]


@pytest.mark.parametrize("days", [2, 5])
def test_one_bad_day_changes_nothing(ground, days):
    times = ground.fit(lambda trip, stop, day: 16 if day == 1 and stop > "C" else 0, days)
    assert not times.slack.any()
    assert times.bands.p95.tolist() == [600, 600 + 16 * 60, 600]
    assert mistimed_stretches(times.segments, times.observations) == []


def test_the_less_is_known_the_less_changes(ground):
    """Buses lose 0 to 10 minutes. Seven trips say nothing, and one day less than a month."""
    lost = np.random.default_rng(0).uniform(0, 10, (28, 12))
    runs = runs_of(ground, lambda trip, stop, day: lost[day, int(trip[2:])] * (stop > "A"), 28)
    few, day, month = (ground.fitter.fit(runs.only(slice(count))).bands.change[0] for count in (7, 12, None))
    assert few == 0 <= day < month <= 5


def test_day_types_are_never_pooled():
    town = line_town().service("sat", "0000010").service("sun", "0000001")
    for days in ("sat", "sun"):
        for number in range(12):
            town.trip(f"{days}-{number}", "r", CALLS, days, later=30 * number)
    times = Ground(town).fit(lambda trip, stop, day: 3 * (stop > "A" and day < 5), 6)
    assert times.bands.groupby("days").change.sum().to_dict() == {"Mon-Fri": 3, "Sat": 0, "Sun": 0}
    assert times.bands.groupby("days").runs.max().to_dict() == {"Mon-Fri": 60, "Sat": 12, "Sun": 0}


def test_only_the_band_that_is_slow_changes():
    times = Ground(line_town(20)).fit(lambda trip, stop, day: 3 * (stop > "A" and int(trip[2:]) >= 12))
    assert [slack_of(times, trip)[-1] for trip in ("r-11", "r-12")] == [0, 3]


def test_minutes_that_a_newer_timetable_has_added_are_not_added_again():
    town = line_town(service_id="old").service("old", "1111100", end="20300331").service("new", "1111100", "20300401")
    for number in range(12):
        town.trip(f"new-{number}", "r", CALLS.replace("G 09:30", "G 09:33"), "new", later=30 * number)
    times = Ground(town, calendar={"start": "2030-04-01"}).fit(from_stop("F", 4))
    assert (slack_of(times, "new-3")[-1], slack_of(times, "r-3")[-1]) == (1, 0)


def test_a_percentile_is_plain(ground):
    """Trip n loses n/2 minutes. Of 0, 0.5, ... 5.5, five times each, the 85th percentile is 5."""
    runs = runs_of(ground, lambda trip, stop, day: int(trip[2:]) / 2 * (stop > "E"))
    assert with_settings(ground, percentile=85).fit(runs).bands.change.tolist() == [0, 0, 5]


def test_a_band_can_be_edited_or_left(ground):
    first, second = ({"route": "r", "from_stop": a, "to_stop": b} for a, b in ("AC", "CE"))
    words = [first | {"leave": True}, second | {"minutes": 12, "days": "mon-fri", "start": "10:00"}]
    times = with_settings(ground, bands=[*words, second | {"minutes": 20, "days": "Sat"}]).fit(
        runs_of(ground, from_stop("B", 3))
    )
    assert times.bands[["proposed", "change", "decided"]].to_numpy().tolist() == [
        [3, 0, "left"],
        [0, 2, "set"],
        [0, 0, ""],
    ]
    assert [(flaw.kind, flaw.example) for flaw in times.flaws] == [("idle_band", "running_times.bands[3]")]


def test_a_time_that_was_taken_is_fitted_anew_for_the_days_that_are_held_out(ground):
    words = [{"route": "r", "from_stop": a, "to_stop": b, "minutes": 13} for a, b in ("AC", "CE")]
    fitter = with_settings(ground, bands=words)
    taken = fitter.fit(runs_of(ground, from_stop("B", 3))).taken
    assert taken == {0}
    assert replace(fitter, taken=taken).fit(runs_of(ground, from_stop("B", 1))).bands.change.tolist() == [1, 3, 0]


def test_a_standing_time_stays_unless_a_change_is_worth_its_price(ground):
    before = ground.fit(from_stop("B", 3))
    standing = before.standing
    assert standing.timepoints == {("r", ""): ("C", "E")}
    for days, price, change in ((0, 0, 3), (5, 1e6, 3), (5, 0, 5)):
        times = ground.fit(from_stop("B", 5), days, replace(standing, least_gain_minutes=price))
        assert times.bands.change.tolist() == [change, 0, 0]


def test_a_drivers_wait_for_the_printed_time_is_not_running_time(ground):
    """In at C three minutes early and out on time, with 30 s for boarding. D was printed a minute later then."""
    visits = np.zeros(3, VISIT)
    visits["call"], visits["arrival"], visits["departure"] = [0, 2, 3], [-50, -180, 10], [0, 0, 20]
    visits["moved"] = [120, 120, 180]
    free = free_running(ground.network, visits)
    assert free[["arrival", "departure", "moved"]].tolist() == [(-50, 0, 120), (-180, -150, 120), (-80, -70, 120)]
