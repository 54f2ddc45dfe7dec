"""Names that last, undecided proposals that come back, and the answer "reject"."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import syncbus
from flows.cli import main
from pipeline.decisions.binding import bind, find_decided, without_rejected
from pipeline.decisions.changes import read_changes
from pipeline.decisions.choice import listed
from pipeline.decisions.decided import decisions_of, hold_rulings, read_decisions, still_open
from pipeline.decisions.decisions import Decisions, HoldDecision
from pipeline.decisions.file import decisions_in, file_text, read_decision_file
from pipeline.decisions.moving import Verdicts, with_answer
from pipeline.decisions.names import Names, Open, hold_name, proposal_name
from pipeline.decisions.undecided import read_undecided
from pipeline.errors import InputError
from pipeline.jobs.bound import hold_terms, holdable_of, with_decisions
from pipeline.network.plan import Plan
from pipeline.planning.holding import final_holds
from pipeline.planning.planner import Planner
from pipeline.settings import load_settings
from tests.decisions.hubs import DOTTED, SETTINGS, hubs, moves, numbers, on_trips, take
from tests.jobs.test_apply import edited
from tests.publishing.office import Office
from tests.town import Town

HOLD = HoldDecision(decision="take", route="out", stop="in hub", feeder="in", wait_minutes=3)


@pytest.fixture(scope="module")
def baseline():
    return hubs().baseline(SETTINGS)


def shifts_of(network, start, minutes):
    return (minutes * network.trips.trip_id.str.match(start).to_numpy()).astype(np.int32)


def names(summary):
    """Each new proposal's name, by its route."""
    return {(each["trips"] or each["holds"])[0]["route"]: each["name"] for each in summary["decisions"]["new"]}


def test_a_name_outlasts_new_ids_and_tells_other_shifts_apart(baseline):
    def name(network, start, minutes):
        return proposal_name(network, shifts_of(network, start, minutes))

    network = baseline.network
    assert name(network, "bus", -5) == name(hubs("x").network(), "bus", -5)
    assert len({name(network, "bus", -5), name(network, "bus", -4), name(network, "bus-[0-4]", -5)}) == 3
    assert name(network, "bus-0|van", 1).startswith("VAN-")
    assert hold_name(HOLD.rule) == hold_name(HOLD.rule._replace(route_id="9", stop_id="9"))
    assert hold_name(HOLD.rule) != hold_name(HOLD.rule._replace(wait_minutes=2))


@pytest.mark.parametrize(("route", "start"), [("5", "5"), ("=1+1", "11"), ("Blue Line", "BLUELI"), ("--", "R")])
def test_a_name_is_one_word_that_is_no_number_date_or_formula(route, start):
    town = Town(A=(0, 0), B=(900, 0)).route("r", route_short_name=route).trip("t", "r", "A 08:00, B 08:05")
    assert re.fullmatch(f"{start}-[A-Z][2-9][A-Z]", proposal_name(town.network(), np.array([2])))


def test_a_new_proposal_never_gets_a_name_that_is_in_use_and_an_open_one_keeps_its_own(baseline):
    network = baseline.network
    bus, van = shifts_of(network, "bus", -5), shifts_of(network, "van", -5)
    usual = proposal_name(network, bus)
    decided = Names.decided(network, find_decided(network, on_trips(take("cab", 1, name=usual.lower()))))
    given = decided.given(network, [bus, van], [HOLD.rule], Open({"OLD-A2A": van}, {HOLD.rule: "HOLD-A2A"}))
    assert given.of_trips(bus != 0) not in (usual, "")
    assert (given.of_trips(van != 0), given.holds[HOLD.rule]) == ("OLD-A2A", "HOLD-A2A")


def test_a_list_takes_names_in_any_case_beside_numbers():
    known = {"5-K7M": 4, "H5-A2B": 9}
    assert (
        listed("1-2, 5-k7m;H5-A2B", 9, "run", known)
        == listed([1, 2, "5-K7M", "H5-A2B"], 9, "run", known)
        == {1, 2, 4, 9}
    )
    with pytest.raises(InputError, match='no proposal named "5-K7N"; did you mean "5-K7M"'):
        listed("5-K7N", 9, "run", known)


@pytest.mark.slow
def test_every_paper_has_the_names(hub_run):
    folder, named = hub_run[1].folder, names(hub_run[1].summary)
    hold = named.pop("out")
    assert named.keys() == {"bus", "van", "cab"}
    for file, column in (("proposals", "name"), *((each, "proposal_name") for each in ("changes", "edits", "effects"))):
        assert set(pd.read_csv(folder / f"{file}.csv")[column]) == set(named.values())
    assert set(pd.read_csv(folder / "holds.csv").proposal_name) == {hold}
    for page, expected in (("board", named.values()), ("notice", named.values()), ("hold_sheet", [hold])):
        assert all(name in (folder / f"{page}.html").read_text() for name in expected)
    for file in ("changes.csv", "changes.xlsx"):
        taken = read_changes(folder / file, f"{named['van']},{hold}").taken
        assert taken == [numbers(hub_run[1].summary)[route] for route in ("van", "out")]


@pytest.mark.slow
def test_decide_writes_the_names_and_a_change_of_mind_replaces_their_lines(hub_run, tmp_path, capsys):
    path, named = tmp_path / "decisions.toml", names(hub_run[1].summary)
    for flag in ("--take", "--reject", "--leave", "--reject"):
        assert main(["decide", str(hub_run[1].folder), flag, f"{named['bus']},{named['out']}", "--to", str(path)]) == 0
        decisions = read_decision_file(path)
        said = [(each.decision, each.name) for each in (*decisions.trips, *decisions.holds)]
        assert said == [(flag[2:], named["bus"]), (flag[2:], named["out"])]
    assert f"({named['bus']}, {named['out']})" in capsys.readouterr().out
    baseline = hubs("x").baseline(settings := load_settings(SETTINGS))
    earlier = with_decisions(baseline, decisions, settings, read_undecided(path)).decided.earlier
    assert earlier.shifts.keys() == {named["van"], named["cab"]}
    path.with_suffix(".open.json").write_text("{")
    with pytest.raises(InputError, match="delete it"):
        read_undecided(path)


@pytest.mark.slow
def test_a_workbook_rejects_and_its_blanks_come_back(hub_run, tmp_path, baseline):
    number, named = numbers(hub_run[1].summary), names(hub_run[1].summary)
    edits = [("Proposals", number["van"], "Take", "Reject"), ("Proposals", number["cab"], "Take", "")]
    answers = read_decisions(edited(hub_run, tmp_path / "changes.xlsx", *edits))
    decisions, _, undecided = decisions_of(answers, baseline.network)
    assert [(each.decision, each.name) for each in decisions.trips] == [
        ("take", named["bus"]),
        ("reject", named["van"]),
    ]
    assert list(still_open(undecided, [], holdable_of(baseline, load_settings(SETTINGS))).shifts) == [named["cab"]]


def test_a_rejected_shift_is_barred_to_its_trips_alone_and_a_published_one_goes_back(baseline):
    network = baseline.network
    lines = on_trips(*({**take("bus", minutes), "decision": "reject"} for minutes in (-5, 2)))
    rulebook, rulings = bind(network, baseline.rulebook, find_decided(network, lines), drags=True)
    is_bus = shifts_of(network, "bus", 1) > 0
    barred = rulebook.shape.bars(np.array([-5, -4, 0, 2]))
    assert (barred[is_bus] == [True, False, False, True]).all()
    assert not barred[~is_bus].any()
    assert [each.state for each in rulings] == ["kept", "kept"]
    assert rulebook.movable[is_bus].all()
    kept = without_rejected(network, rulebook, Plan(shifts_of(network, "bus|van", -5)))
    assert kept.shifts.tolist() == shifts_of(network, "van", -5).tolist()


def test_an_open_hold_comes_back_as_it_was_and_a_rejected_one_leaves_other_hours_open(baseline):
    def rules(decisions, undecided=()):
        settings = load_settings(SETTINGS)
        bound = with_decisions(baseline, decisions, settings, undecided)
        planner = Planner.of(bound.model, bound.rulebook, settings.search, None, hold_terms(bound, settings))
        found = final_holds(planner, Plan.unchanged(bound.network), None)[0].holds.rules
        return [(rule.from_hour, rule.until_hour, rule.wait_minutes) for rule in found]

    morning = HOLD.model_copy(update={"from_hour": 8, "until_hour": 11, "wait_minutes": 2})
    assert rules(Decisions(), [Decisions(holds=[morning])]) == [(8, 11, 2)]
    rejected = Decisions(holds=[morning.answered("reject", "")])
    assert [rule[:2] for rule in rules(rejected, [Decisions(holds=[morning])])] == [(11, 14)]


def test_any_answer_replaces_the_last_one_under_that_name(baseline):
    network, holdable = baseline.network, holdable_of(baseline, load_settings(SETTINGS))
    whole, part = shifts_of(network, "bus", -5), shifts_of(network, "bus-[01]", -5)
    text, rulings = file_text(Decisions()), []
    for answer, shifts in (("take", whole), ("take", part), ("reject", whole), ("leave", whole), (None, whole)):
        text = with_answer(text, network, rulings, answer, {"BUS-A2A": shifts}, {"HOUT-A2A": HOLD})
        decisions = decisions_in(text, "text")
        rulings = [*find_decided(network, decisions), *hold_rulings(decisions, holdable)]
        assert Verdicts(network, rulings).on(whole) == ("part" if shifts is part else answer)
        assert Verdicts(network, rulings).on(HOLD) == answer
        assert len(decisions) == (2 if answer else 0)


@pytest.mark.slow
def test_names_last_through_a_new_plan_and_apply_and_a_rejected_route_moves_otherwise(hub_run, tmp_path):
    named, path = names(hub_run[1].summary), tmp_path / "decisions.toml"
    syncbus.decide(hub_run[1].folder, path, take=[named["bus"]], reject=[named["van"]])
    source = hubs("x").save(tmp_path / "new-ids.zip")
    second = syncbus.optimize(source, tmp_path / "second", {**SETTINGS, "decisions": str(path)})
    assert second.summary["proposals"][0]["name"] == named["bus"]
    assert names(second.summary).items() >= {route: named[route] for route in ("cab", "out")}.items()
    assert (
        moves(source, second.folder / "gtfs.zip")
        .get("van", set())
        .isdisjoint(moves(hub_run[0], hub_run[1].folder / "gtfs.zip")["van"])
    )
    chosen = [named[route] for route in ("bus", "cab", "out")]
    applied = syncbus.apply(source, second.folder / "changes.xlsx", tmp_path / "third", proposals=chosen)
    assert set(pd.read_csv(applied.folder / "edits.csv").proposal_name) == set(chosen[:2])
    assert [each["name"] for each in applied.summary["holds"]["proposals"]] == chosen[2:]


@pytest.mark.slow
@pytest.mark.parametrize("only_taken", [False, True])
def test_names_last_from_night_to_night_and_a_rejected_shift_goes(tmp_path, monkeypatch, without_pages, only_taken):
    monkeypatch.chdir(tmp_path)
    office = Office(tmp_path).list({**DOTTED, "decisions.file": "decisions.toml", "decisions.only_taken": only_taken})
    (path := tmp_path / "feeds" / "decisions.toml").touch()
    named = names(office.night(hubs()).summary.as_dict())
    syncbus.decide(office.home, path, take=[named["bus"]], reject=[named["van"]])
    rejected = read_decision_file(path).trips[1].shift_minutes
    town = hubs("x")
    town.tables["stops"][6]["stop_name"] = "Renamed"
    summary = office.night(town).summary.as_dict()
    assert summary["decisions"]["names"].keys() >= {named[route] for route in ("bus", "cab", "out")}
    assert named["van"] not in json.dumps(summary["decisions"]["new"])
    assert rejected not in moves(office.source, office.published).get("van", ())
