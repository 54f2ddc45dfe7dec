"""Taking some proposals and leaving others."""

import json

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import syncbus
from flows.cli import main
from flows.demo_town import demo_town
from pipeline.decisions.changes import edited_plan, read_changes
from pipeline.decisions.shape_flaws import shape_flaws
from pipeline.errors import InputError
from pipeline.export.summary import Summary, proposal_figures
from pipeline.export.tables import change_table
from pipeline.export.terminal import closing_lines
from pipeline.export.workbook import write_workbook
from pipeline.jobs.own_changes import teller_of
from pipeline.jobs.results import summarize
from pipeline.network.plan import Plan
from pipeline.planning.listing import Proposal
from pipeline.proposals.descriptions import describe_proposals
from pipeline.settings import load_settings
from pipeline.tables.files import write_csv
from tests.jobs.test_apply import edited
from tests.publishing.office import departures
from tests.town import QUICK, Town, feeder_and_trunk

NEEDS = [(), (), (1,), (3,)]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Four made-up proposals, of which number n moves the bus n - 1 by n minutes."""
    folder, town = tmp_path_factory.mktemp("proposals"), feeder_and_trunk()
    baseline, shifts = town.baseline(), np.zeros(17, np.int32)
    shifts[:4] = 1, 2, 3, 4
    teller, own = teller_of(baseline), np.eye(17, dtype=np.int32) * shifts
    effect, none = teller.measure.nothing, teller.measure.transfers(Plan(0 * shifts))
    proposals = [Proposal(own[at], 1, needs, False, 0 * shifts, effect, effect, none) for at, needs in enumerate(NEEDS)]
    summary = summarize("optimize", baseline, None, shifts, load_settings(None, QUICK))
    summary.proposals = proposal_figures(describe_proposals(teller, proposals, None))
    write_csv(change_table(baseline.network, Plan(shifts), proposals), folder / "changes.csv")
    write_workbook(
        baseline.network, Plan(shifts), proposals, pd.DataFrame({"zone": ["a"]}), summary, folder / "changes.xlsx"
    )
    town.save(folder / "town.zip")
    return baseline.network, syncbus.Result(folder, {})


def chosen(run, path, proposals=None):
    plan, flaws, *_ = edited_plan(read_changes(path, proposals), run[0])
    return plan.shifts[:5].tolist(), [flaw.example for flaw in flaws]


@pytest.mark.parametrize("name", ["changes.xlsx", "changes.csv"])
def test_a_list_takes_just_its_proposals(run, name):
    path = run[1].folder / name
    assert chosen(run, path) == ([1, 2, 3, 4, 0], [])
    assert chosen(run, path, "1,3-4") == chosen(run, path, [4, 3, 1]) == ([1, 0, 3, 4, 0], [])
    with pytest.raises(InputError, match=r"(?s)proposal 4 needs 3\n.*Take 1,3 as well"):
        chosen(run, path, "2,4")


@pytest.mark.parametrize(("text", "taken"), [(" 1 - 2, 3 ", [1, 2, 3]), ("2 1;1,", [1, 2]), ("1\N{EN DASH}2", [1, 2])])
def test_a_list_may_be_typed_loosely(run, text, taken):
    assert read_changes(run[1].folder / "changes.csv", text).taken == taken


@pytest.mark.parametrize("text", ["", "0", "3-1", "1-", "-2", "top", "1.5", "1-999999999"])
def test_a_list_that_is_unclear_is_refused(run, text):
    with pytest.raises(InputError, match="its last is 4" if "99" in text else "write them as 1-10,14"):
        read_changes(run[1].folder / "changes.csv", text)


def test_the_yes_no_column_is_obeyed_and_a_list_wins_over_it(run, tmp_path):
    path = edited(run, tmp_path / "a.xlsx", ("Proposals", 2, "Take", "No"), ("Proposals", 4, None, None))
    assert chosen(run, path) == ([1, 0, 3, 0, 0], [])
    assert chosen(run, path, "2") == ([0, 2, 0, 0, 0], [])


def test_minutes_typed_by_hand_win_over_a_no_with_a_warning(run, tmp_path):
    edits = [("By route", "bus-1", "Shift minutes", -1), ("By route", "bus-0", "Shift minutes", 5)]
    path = edited(run, tmp_path / "a.xlsx", ("Proposals", 2, "Take", "no"), ("Proposals", 4, "Take", None), *edits)
    assert chosen(run, path) == ([5, -1, 3, 0, 0], ["trip bus-1"])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("Proposals", 1, "Take", "no"), "proposal 3 needs 1"),
        (("Proposals", 2, "Take", "maybe"), 'sheet "Proposals", line 3: take "maybe" is unclear'),
        (("Proposals", "Proposal", "Take", "OK?"), 'has lost its sheet "Proposals"'),
        (("By route", "bus-1", "Proposal", "two"), "is not the number of a proposal"),
    ],
)
def test_a_choice_that_is_unclear_is_refused(run, tmp_path, edit, message):
    with pytest.raises(InputError, match=message):
        chosen(run, edited(run, tmp_path / "a.xlsx", edit))


@pytest.mark.usefixtures("without_pages")
@pytest.mark.slow
def test_the_command_writes_the_chosen_proposals_or_nothing(run, tmp_path, capsys):
    source, changes = run[1].folder / "town.zip", run[1].folder / "changes.xlsx"
    command = ["apply", str(source), str(changes), "--out", str(tmp_path / "out"), "--proposals"]
    assert main([*command, "3"]) == 2
    assert "proposal 3 needs 1" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    assert main([*command, "1-3"]) == 0
    assert "Proposals taken:     1-3" in capsys.readouterr().out
    old, new = departures(source), departures(tmp_path / "out" / "gtfs.zip")
    assert {trip: new[trip] - old[trip] for trip in old if new[trip] != old[trip]} == {
        "bus-0": 1,
        "bus-1": 2,
        "bus-2": 3,
    }
    with pytest.raises(InputError, match="has no proposals to choose from"):
        read_changes(tmp_path / "out" / "changes.csv", "1")


def test_every_output_lists_the_same_proposals_and_their_gains_add_up(demo_run):
    summary, table = demo_run.summary, pd.read_csv(demo_run.folder / "proposals.csv")
    assert table.minutes_saved_a_journey.sum() == pytest.approx(summary["change"]["minutes_saved_a_journey"], abs=1e-4)
    assert table.edits.sum() == table.edits_so_far.iloc[-1] == summary["trips"]["edits"]
    assert table.instructions.tolist() == [" ".join(each["instructions"]) for each in summary["proposals"]]
    trips = pd.read_csv(demo_run.folder / "changes.csv").proposal.value_counts(dropna=False)
    assert trips.to_dict() == table.set_index("proposal").trips.to_dict()
    titles, *rows = load_workbook(demo_run.folder / "changes.xlsx")["Proposals"].values
    assert [(row[1], row[titles.index("Reason")]) for row in rows] == [("yes", reason) for reason in table.reason]
    printed = "\n".join(closing_lines(Summary.model_validate(summary), "out"))
    assert [f"Proposal {number} " in printed for number in table.proposal] == list(table.proposal <= 5)
    assert all(words in printed for words in (table.reason[0], table.who_loses[0], "Late riders:"))


@pytest.mark.slow
@pytest.mark.usefixtures("without_pages")
def test_the_last_proposal_and_those_that_it_needs_keep_the_rules(demo_run, tmp_path):
    proposals = demo_run.summary["proposals"]
    wanted = {len(proposals)}
    for each in reversed(proposals):
        wanted.update(each["needs"] if each["proposal"] in wanted else ())
    settings = {"search": {"effort": 0.1, "processes": 1}}
    result = syncbus.apply(demo_town(), demo_run.folder / "changes.csv", tmp_path, settings, proposals=wanted)
    assert result.summary == json.loads((tmp_path / "summary.json").read_text())
    assert (result.summary["breaches"], result.summary["proposals_taken"]) == ([], sorted(wanted))
    assert result.summary["trips"]["moved"] == sum(proposals[number - 1]["trips"] for number in wanted)


def shapely_town():
    """Three routes pulse from a hub. One goes on after a break of 15 minutes, and one has a twin on Fridays."""
    town = Town(hub=(0, 0), A=(3000, 0), B=(0, 3000), C=(-3000, 0)).service("week", "1111000").service("fri", "0000100")
    town.trip("a", "a", "hub 08:00, A 08:20", block_id="x").trip("back", "a", "A 08:35, hub 08:55", block_id="x")
    town.trip("b", "b", "hub 08:00, B 08:20").trip("c", "c", "hub 08:00, C 08:20")
    for service in ("week", "fri"):
        town.trip(service, "b", "B 12:00, hub 12:20", service_id=service)
    return town.line("often", "C 08:07, hub 08:27", 30, 9)


@pytest.mark.parametrize(
    ("moves", "kinds"),
    [
        ({"a": 1, "b": 1, "c": 1, "back": 1, "week": 2, "fri": 2, "often-8": 1}, set()),
        ({"c": 1, "fri": 1}, {"shape_pulse", "shape_twin"}),
        ({"back": -1}, {"shape_break"}),
        ({"often-2": 1, "often-5": 1}, {"shape_regular"}),
    ],
)
def test_each_way_to_spoil_the_shape_has_its_warning(moves, kinds):
    baseline = shapely_town().baseline()
    seconds = 60 * baseline.network.trips.trip_id.map(moves).fillna(0).to_numpy()
    assert {flaw.kind for flaw in shape_flaws(baseline.network, baseline.rulebook, seconds)} == kinds


@pytest.mark.usefixtures("without_pages")
@pytest.mark.slow
def test_apply_and_compare_only_warn_of_a_spoiled_shape(tmp_path):
    source, settings = shapely_town().save(tmp_path / "town.zip"), {"search": {"effort": 0.1, "processes": 1}}
    (tmp_path / "own.csv").write_text("trip_id,shift_minutes\nc,1")
    applied = syncbus.apply(source, tmp_path / "own.csv", tmp_path / "a", settings)
    for result in (applied, syncbus.compare(source, applied.folder / "gtfs.zip", tmp_path / "b", settings)):
        assert result.summary["breaches"] == []
        assert "shape_pulse" in [warning["kind"] for warning in result.summary["warnings"]]
