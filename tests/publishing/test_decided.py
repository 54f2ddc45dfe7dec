"""Decisions bind every night, and holds are as steady as times."""

import tomllib
from datetime import timedelta

import pandas as pd
import pytest

import syncbus
from pipeline.decisions.file import file_text
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.validator import validation_errors
from pipeline.gtfs.writer import write_zip
from pipeline.publishing.recovered_record import recovered_record
from pipeline.publishing.trip_record import read_trip_record
from tests.decisions.hubs import DOTTED, hubs, leave, moves, numbers, on_trips, take
from tests.publishing.office import TODAY, departures

pytestmark = pytest.mark.slow


def held_trips(office):
    return pd.read_csv(office.home / "holds.csv").to_trip_id.tolist()


def test_over_seven_nights_with_new_ids_the_feed_holds_exactly_what_was_taken(empty_office):
    office, path = empty_office, empty_office.folder / "feeds" / "decisions.toml"
    path.write_text("")
    office.list({**DOTTED, "decisions.file": "decisions.toml", "decisions.only_taken": True})
    first = office.night(hubs()).summary
    assert "no_decisions" in [each.kind for each in first.warnings]
    number = numbers(first.as_dict())
    assert (moves(office.source, office.published), held_trips(office)) == ({}, [])
    syncbus.decide(office.home, path, take=[number["bus"], number["van"], number["out"]])
    taken = {each["route"]: {each["shift_minutes"]} for each in tomllib.loads(path.read_text())["trips"]}
    for night in range(1, 7):
        # On the fourth night the agency retimes the vans, and on the fifth it takes that back.
        mark, is_retimed = f"~{night}", night == 4
        summary = office.night(hubs(mark, later=9 * is_retimed), TODAY + timedelta(night)).summary
        assert moves(office.source, office.published) == ({"bus": taken["bus"]} if is_retimed else taken)
        assert held_trips(office) == [f"out-{hour}{mark}" for hour in range(6)]
        assert ("decision_unfit" in [each.kind for each in summary.warnings]) == is_retimed
        assert "cab" in numbers(summary.as_dict())


def test_a_version_that_would_undo_decisions_unasked_is_held(empty_office):
    office, path = empty_office, empty_office.folder / "feeds" / "decisions.toml"
    lines = [take("bus", -3, to="bus hub"), take("van", -3), take("cab", -3)]
    path.write_text(text := file_text(on_trips(*lines)))
    office.list({**DOTTED, "decisions.file": "decisions.toml", "decisions.only_taken": True}).night(hubs())
    published = office.published.read_bytes()
    path.write_text("")
    for _ in range(2):
        assert "is held: decisions.toml may be damaged: it has 0 of its 3 decisions" in office.night().message
    path.write_text(text)
    assert office.night().status == "unchanged"
    renamed = hubs()
    next(stop for stop in renamed.tables["stops"] if stop["stop_name"] == "bus hub")["stop_name"] = "Exchange"
    assert "is held: a decision no longer fits the source" in office.night(renamed).message
    assert office.published.read_bytes() == published
    path.write_text(file_text(on_trips(take("bus", -3, to="Exchange"), lines[1])))
    assert office.night().status == "published"
    assert moves(office.source, office.published) == {"bus": {-3}, "van": {-3}}


def test_decisions_overrule_published_times_and_are_not_taken_twice_once_adopted(office):
    path = office.folder / "feeds" / "decisions.toml"
    bus = take("bus", -2, days="Mon-Sun", between="08:00-15:00", departures=8)
    path.write_text(file_text(on_trips(bus, leave("van"))))
    office.list(decisions="decisions.toml", min_gain_minutes=1e6).night()
    assert moves(office.source, office.published) == {"bus": {-2}}
    published = departures(office.published)
    adopted = read_feed(office.published)
    adopted.files["stops.txt"] = adopted.files["stops.txt"].replace(b"D stop", b"Depot")
    write_zip(adopted, office.source)
    summary = office.night().summary
    assert departures(office.published) == published
    assert [each.state for each in summary.decisions.made] == ["adopted", "kept"]


def test_holds_stay_for_a_new_seed_and_their_change_alone_makes_a_version(empty_office):
    office = empty_office.list(DOTTED)
    office.night(hubs())
    feed, folder = office.published.read_bytes(), office.home / "history" / "1"
    assert len(held_trips(office)) == 6
    assert recovered_record(folder).holds == read_trip_record(folder / "ledger.json").holds != ()
    too_dear = {**DOTTED, "search.seed": 5, "holds.min_gain_minutes": 1e6}
    assert office.list(too_dear).night().status == "unchanged"
    assert office.list({**DOTTED, "holds.max_holds": 0}).night().status == "published"
    assert (office.published.read_bytes(), held_trips(office)) == (feed, [])


def test_promised_holds_begin_and_end_with_notice(empty_office):
    def promised():
        rows = read_feed(empty_office.published).table("transfers")
        assert not validation_errors(empty_office.published)
        return [
            pair for pair in zip(rows.text("from_trip_id"), rows.text("to_trip_id"), strict=True) if "-0" in pair[1]
        ]

    relying = {**DOTTED, "holds.mode": "rely", "rules.max_shift_minutes": 0}
    empty_office.list(relying, effective_from=7).night(hubs())
    assert promised() == [("in-0", "out-0~from20300308")]
    assert "out-0" in departures(empty_office.published)
    empty_office.list({**relying, "holds.mode": "off"}, effective_from=7).night(today=TODAY + timedelta(20))
    assert promised() == [("in-0", "out-0")]
    assert "out-0~from20300328" in departures(empty_office.published)


def test_a_taken_hold_stays_with_its_route_when_two_swap_names_and_the_version_waits(empty_office):
    office = empty_office
    (office.folder / "feeds" / "decisions.toml").write_text(
        'holds = [{ decision = "take", route = "out", stop = "in hub", feeder = "in", wait_minutes = 3,'
        ' route_id = "out", stop_id = "hub3", feeder_id = "in" }]'
    )
    town = hubs().line("twin", "hub3 08:21, east3 08:50", every=60, count=2, service_id="daily")
    office.list({**DOTTED, "decisions.file": "decisions.toml", "rules.max_shift_minutes": 0, "holds.max_holds": 1})
    office.night(town)
    routes = {row["route_id"]: row for row in town.tables["routes"]}
    routes["out"]["route_short_name"], routes["twin"]["route_short_name"] = "twin", "out"
    assert office.night(town).status == "held"
    waiting = pd.read_csv(office.home / "history/2/holds.csv")
    assert waiting.to_trip_id.tolist() == held_trips(office) == [f"out-{hour}" for hour in range(6)]
