"""The decisions file, and `syncbus decide`."""

import json
import tomllib

import pytest

import syncbus
from flows.cli import main
from pipeline.decisions.file import file_text, read_decision_file
from pipeline.errors import InputError
from pipeline.jobs.whole_decisions import read_whole_decisions
from pipeline.settings import DecisionSettings
from tests.decisions.hubs import leave, on_trips, take
from tests.export.test_full_disk import room_for
from tests.odd_town import ARABIC, SCRIPT


@pytest.fixture
def results(tmp_path):
    """Made up: 1 was taken before, 3 needs 2, 4 needs 3, and the rules require 5."""
    needs = {2: [], 3: [2], 4: [3], 5: []}
    new = [
        {"proposal": n, "needs": needed, "required": n == 5, "minutes_saved_a_journey": 0, "edits": 1, "holds": []}
        | {"trips": [take(str(n), 2)]}
        for n, needed in needs.items()
    ]
    made = [{"kind": "trips", "decision": take("1", 2), "words": "", "state": "kept", "why": "", "trips": 1}]
    figures = {"version": 1, "file": "old.toml", "only_taken": False, "made": made, "taken": [1], "new": new}
    (tmp_path / "summary.json").write_text(json.dumps({"decisions": figures}))
    return tmp_path


def verdicts(path):
    return {line["route"]: line["decision"] for line in tomllib.loads(path.read_text())["trips"]}


def test_a_choice_reaches_what_it_needs_and_what_needs_it(results, capsys):
    path = results / "new" / "decisions.toml"
    assert syncbus.decide(results, path, take=[4]) == ([2, 3, 4], [])
    assert verdicts(path) == dict.fromkeys("1234", "take")
    assert main(["decide", str(results), "--leave", "3", "--to", str(path)]) == 0
    assert verdicts(path) == {"1": "take", "2": "take", "3": "leave", "4": "leave"}
    printed = capsys.readouterr().out
    assert "Left too:            proposal 4" in printed
    assert "No longer:           route 3: 2 min later" in printed


@pytest.mark.parametrize(
    ("taken", "left", "message"),
    [
        ("4", "2", "proposal 4 needs proposal 2"),
        ("2", "2", "both taken and left"),
        (None, "1", "edit old.toml"),
        (None, "5", "the rules require proposal 5"),
        ("6", None, "no proposal 6"),
        (None, "", "name the proposals"),
    ],
)
def test_a_choice_that_cannot_be_is_refused_and_nothing_is_written(results, taken, left, message):
    with pytest.raises(InputError, match=message):
        syncbus.decide(results, results / "decisions.toml", take=taken, leave=left)
    assert not (results / "decisions.toml").exists()


@pytest.mark.parametrize(("text", "message"), [("{}", "run optimize with this version"), ("[", "damaged")])
def test_results_that_name_no_proposals_are_refused(tmp_path, text, message):
    (tmp_path / "summary.json").write_text(text)
    with pytest.raises(InputError, match=message):
        syncbus.decide(tmp_path, tmp_path / "decisions.toml", take="1")


BY_HAND = """# Spring sign-up
holds = []
trips = [
  # School
  { decision = "leave", route = "#9" }, # bell
  {decision="take", route=2, shift_minutes=2, note="agreed"},
  { decision = "leave", route = "3" }, # for now
  { decision = "leave", route = "4" }, # ask Depot
  { decision = "leave", route = "4", days = "Sun" }
]
"""


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_adding_keeps_a_schedulers_layout_notes_and_comments(results, line_end):
    (path := results / "decisions.toml").write_text(BY_HAND, newline=line_end)
    for _ in range(2):
        syncbus.decide(results, path, take="4,5")
        assert path.read_bytes().decode().split(line_end) == [
            *BY_HAND.splitlines()[:6],
            '  { decision = "take", route = "3", shift_minutes = 2 }, # for now',
            '  { decision = "leave", route = "4", days = "Sun" },',
            '  { decision = "take", route = "4", shift_minutes = 2 }, # ask Depot',
            '  { decision = "take", route = "5", shift_minutes = 2 },',
            "]",
            "",
        ]


def test_adding_keeps_tables_under_headers(results):
    path = results / "decisions.toml"
    path.write_text(
        '[[trips]]\ndecision = "leave" # why\nroute = "2"\n[[trips]]\ndecision = "leave"\nroute = "2"\ndays = "Sun"'
    )
    syncbus.decide(results, path, take="3")
    assert read_decision_file(path) == on_trips(leave("2", days="Sun"), take("2", 2), take("3", 2))
    assert 'decision = "take" # why' in path.read_text()


def test_the_file_stays_the_same_file_with_its_mode_and_owner(results):
    (path := results / "decisions.toml").write_text(BY_HAND)
    path.chmod(0o660)
    before = path.stat()
    syncbus.decide(results, path, take="5")
    assert path.stat()[:6] == before[:6]  # Mode, inode, device, links, owner and group.


def test_a_full_disk_leaves_the_file_as_it_was(results):
    (path := results / "decisions.toml").write_text(BY_HAND)
    with pytest.raises(InputError, match="cannot write"), room_for(len(BY_HAND) + 5):
        syncbus.decide(results, path, take="4,5")
    assert path.read_text() == BY_HAND


def test_an_emptied_file_gets_back_the_decisions_of_the_run(results):
    (path := results / "decisions.toml").touch()
    syncbus.decide(results, path, take="2")
    assert verdicts(path) == {"1": "take", "2": "take"}


def test_a_file_that_is_cut_off_anywhere_withdraws_nothing(results):
    path, whole = results / "decisions.toml", file_text(on_trips(take("1", 2)))
    settings = DecisionSettings(file=path, only_taken=True)
    for length in range(len(whole) - 1):
        path.write_text(whole[:length])
        with pytest.raises(InputError, match=r"cut off|not valid TOML"):
            read_whole_decisions(settings, results)


@pytest.mark.parametrize(("text", "out"), [("", "new"), ("trips = []", ".")])
def test_a_file_may_start_empty_or_be_emptied_on_purpose(results, text, out):
    (path := results / "decisions.toml").write_text(text)
    assert not read_whole_decisions(DecisionSettings(file=path, only_taken=True), results / out)


def test_odd_names_come_back_as_they_were(tmp_path):
    decisions = on_trips(leave(SCRIPT, to=ARABIC, via=['a "b" \\ \t\x7f 🚌'], running_on=["2030-01-02"]))
    (path := tmp_path / "decisions.toml").write_text(file_text(decisions), encoding="utf-8")
    assert read_decision_file(path) == decisions


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 3", "upgrade"),
        ('trips = [{ decision = "leave", rout = "7" }]', r'unknown key "trips\[1\].rout"; did you mean "route"'),
        ('trips = [{ decision = "take", route = "7" }]', r"trips\[1\]: trips that are taken need shift_minutes"),
        ('trips = [{ decision = "reject", route = "7" }]', "shift_minutes that you reject"),
        ('trips = [{ decision = "leave", route = "7", name = "a b" }]', "one word"),
        ('trips = [{ decision = "yes", route = "7" }]', r"trips\[1\].decision cannot be 'yes'"),
        ('trips = [{ decision = "leave", route = "7", days = "often" }]', "days of the week"),
        ('trips = [{ decision = "leave", route = "7", between = "23:00-01:00" }]', "25:30"),
        ('holds = [{ decision = "leave", route = "7", stop = "Hub" }]', r"holds\[1\].feeder is missing"),
        ('holds = [{ decision = "take", route = "7", stop = "Hub", feeder = "8" }]', "wait_minutes"),
    ],
)
def test_a_slip_in_the_file_is_named(tmp_path, text, message):
    (path := tmp_path / "decisions.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_decision_file(path)
