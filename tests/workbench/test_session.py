import threading
import tomllib

import pytest

import syncbus
from pipeline.errors import InputError
from pipeline.stages import report_progress
from pipeline.workbench.following import StaleError
from pipeline.workbench.session import ON_SCREEN
from pipeline.workbench.work import Work
from tests.workbench.conftest import SETTINGS

INBOUND = [f"in-{hour}" for hour in range(6)]


def test_nudges_add_up_to_one_line_and_the_effect_names_the_connection(bench):
    for _ in range(4):
        effect = bench.move(-1, *INBOUND)["effect"]
    (line,) = tomllib.loads(bench.decisions.read_text())["trips"]
    assert (line["between"], line["shift_minutes"]) == ("08:00-13:00", -4)
    made = effect["connections"][0]
    assert (made["before"], made["after"], made["arrivals"]) == ("missed by 3 min", "1 min to spare", 6)
    assert effect["minutes"] > 0 and (effect["trips"], effect["edits"]) == (6, 1)
    bench.move(None, *INBOUND[3:])
    assert bench.shifts() == dict.fromkeys(INBOUND[:3], -4)


def test_a_broken_layover_is_named_and_mended_down_the_block_also_a_second_time(bench):
    (breach,) = bench.move(2, "in-1")["effect"]["breaches"]
    assert (breach["rule"], [bench.ids[trip] for trip in breach["trips"]]) == ("layover", ["in-1", "out-1"])
    with pytest.raises(InputError, match="first mend"):
        bench.do("hand_on")
    bench.take(bench.do("rule_mend", 0))
    assert bench.shifts() == {"in-1": 2, "out-1": 2}
    bench.move(1, "in-1")
    assert bench.take(bench.do("rule_mend", None))["effect"]["breaches"] == []
    assert bench.shifts() == {"in-1": 3, "out-1": 3}


def test_a_move_beyond_the_limit_is_mended_by_going_back_to_it(bench):
    bench.move(-7, "in-2")
    bench.take(bench.do("rule_mend", None))
    assert bench.shifts() == {"in-2": -5}


def test_a_hub_pairs_each_arrival_today_and_after_also_across_the_service_days(bench):
    zone, *lines = bench.connection()
    bench.move(-4, "in-0")
    ((today, after),) = bench.session.pairings(zone, 0, [lines]).values()
    assert today["step"][:2] == [8 * 3600 + 20 * 60, 3600]
    assert (today["caught"][0], today["missed"][0], today["short"][0]) == (58 * 60, -120, 180)
    assert (after["caught"][0], after["missed"][0], after["outcome"][:2]) == (120, None, [1, 2])
    assert today["caught"][-1] == 15 * 60


def test_a_way_mends_a_connection_on_top_of_what_is_decided(bench):
    zone, *lines = bench.connection()
    bench.move(1, "out-4")
    way = bench.do("connection_mends", zone, lines, 0, "08:00-10:00", "2-6")["ways"][0]
    assert way["title"] == "2 trips in 1 edit" and way["minutes"] > 0
    bench.take(way)
    assert bench.shifts() == {"in-0": -4, "in-1": -4, "out-4": 1}


def test_a_second_tab_and_an_editor_lose_nothing(bench):
    seen = bench.state()["version"]
    bench.move(-1, "in-0")
    with pytest.raises(StaleError):
        bench.session.go(seen, -1)
    own = '  { decision = "take", route = "bus", between = "09:00-09:00", shift_minutes = -2 },  # by hand\n'
    bench.decisions.write_text(bench.decisions.read_text().replace("trips = [\n", f"trips = [\n{own}"))
    bench.move(-3, "in-2")
    assert bench.shifts() == {"in-0": -1, "in-1": -2, "in-2": -3}
    assert own in bench.decisions.read_text()


@pytest.mark.parametrize("file", ["settings", "decisions"])
def test_a_damaged_file_stops_changes_until_it_is_undone(bench, file):
    bench.move(-1, "in-0")
    getattr(bench, file).write_text("not = toml = at all")
    assert getattr(bench, file).name in bench.state()["fault"]
    with pytest.raises(InputError):
        bench.move(-1, "in-0")
    assert getattr(bench, file).read_text() == "not = toml = at all"
    assert bench.do("go", -1)["fault"] == ""
    assert bench.shifts() == {"in-0": -1}


def test_limits_are_saved_and_bind_at_once_and_a_wrong_one_changes_nothing(bench):
    bench.move(-4, "in-0")
    state = bench.do("set", [(("rules", "max_shift_minutes"), 3)])
    assert [each["rule"] for each in state["effect"]["breaches"]] == ["shift"]
    assert bench.settings.read_text().startswith(SETTINGS)
    with pytest.raises(InputError, match="max_shift_minutes"):
        bench.do("set", [(("rules", "max_shift_minutes"), -1)])
    bus = bench.session.follower.draft.opened.network.routes.route_id.tolist().index("bus")
    state = bench.do("freeze", [bus])
    assert (state["frozen"], len(state["fixed"])) == ([bus], len(bench.ids))
    assert bench.do("freeze", [])["frozen"] == []
    bench.do("go", -1), bench.do("go", -1), bench.do("go", -1)
    assert bench.settings.read_text() == SETTINGS


@pytest.mark.slow
def test_a_refused_file_stays_out_of_the_settings_until_its_receipt_is_corrected(bench):
    file = bench.folder / "counts.csv"
    file.write_text("route_id,heads\nbus,300\ntrain,200\n")
    refused = bench.do("add", "boardings", file)["refused"]
    assert "heads" in refused["receipt"]["ignored"] and bench.settings.read_text() == SETTINGS
    state = bench.do("set", [*refused["changes"], (("tables", "boardings", "columns", "boardings"), "heads")])
    assert (state["refused"], state["receipts"][0]["used"]) == (None, 2)
    assert tomllib.loads(bench.settings.read_text())["data"] == {"boardings": "counts.csv"}


def test_two_variants_are_compared_by_the_connections_that_differ(bench):
    bench.move(-4, "in-0", "in-1")
    bench.do("keep_variant", "Early")
    bench.move(None, "in-1")
    found = bench.session.compare("Early", ON_SCREEN)
    (line,) = found["connections"]
    assert (found["moved"], line["first"], line["before"], line["after"]) == (
        1,
        "09:16",
        "1 min to spare",
        "missed by 3 min",
    )
    assert bench.do("open_variant", "Early")["variants"] == [{"name": "Early", "is_shown": True}]
    assert bench.do("delete_variant", "Early")["variants"] == []


@pytest.mark.slow
def test_proposals_outlast_a_restart_and_take_each_answer(bench):
    bench.do("set", [(("search", "accept_late_percent"), 100)])
    first = bench.do("plan")["proposals"][0]
    bench.start()
    for answer in ("take", "leave", "reject", None):
        assert bench.do("answer", first["name"], answer)["proposals"][0] == first | {"answer": answer}
        assert bool(bench.shifts()) == (answer == "take")
    assert bench.state()["decisions"] == []
    assert bench.do("take_all")["effect"]["breaches"] == []
    assert bench.state()["effect"]["minutes"] > 0


@pytest.mark.slow
def test_what_is_handed_on_is_byte_for_byte_that_of_apply_and_the_feed_that_of_a_night(bench, tmp_path):
    bench.move(-4, *INBOUND)
    names = bench.do("hand_on")["results"]["files"]
    applied = syncbus.apply(bench.feed, bench.decisions, tmp_path / "applied", bench.settings).folder
    assert names == sorted(path.name for path in applied.glob("[!.]*"))
    assert [name for name in names if bench.session.result(name).read_bytes() != (applied / name).read_bytes()] == []
    nightly = {**tomllib.loads(SETTINGS), "decisions": {"file": bench.decisions, "only_taken": True}}
    planned = syncbus.optimize(bench.feed, tmp_path / "planned", nightly).folder
    assert (planned / "gtfs.zip").read_bytes() == (applied / "gtfs.zip").read_bytes()
    bench.move(1, "in-0")
    with pytest.raises(InputError, match="write the feed and the papers again"):
        bench.session.result("gtfs.zip")


def test_cancelled_work_stops_at_its_next_sign_of_progress():
    cancelled, reached = threading.Event(), []

    def task():
        cancelled.wait()
        report_progress(0.5)
        reached.append(True)

    work = Work("Planning", task, 1)
    work.cancel()
    cancelled.set()
    work.wait()
    assert (reached, work.fault, work.is_running) == ([], None, False)
