"""`syncbus try`, and what `apply` shares with it."""

import json

import pytest

import syncbus
from flows.cli import main
from pipeline.decisions.file import read_decision_file
from pipeline.errors import InputError
from pipeline.fixing.idea import read_idea, trips_to_move
from tests.town import Town

SETTINGS = {"search": {"effort": 0.05, "processes": 1}}
QUICK = ["--effort", "0.05", "--processes", "1"]

pytestmark = pytest.mark.usefixtures("without_pages")


def town():
    """Route 7 is in at :10, just as route 10 leaves. Route 10's bus is back at :42, and turns in 2 minutes at C."""
    made = Town(A=(-3000, 0), hub=(0, 0), C=(0, 3000)).line("7", "A 07:50, hub 08:10", 60, 3, direction_id=0)
    for hour in range(4):
        made.trip(f"out-{hour}", "10", "hub 08:10, C 08:30", later=60 * hour, block_id="10", direction_id=0)
        made.trip(f"back-{hour}", "10", "C 08:32, hub 08:42", later=60 * hour, block_id="10", direction_id=1)
    return made


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return town().save(tmp_path_factory.mktemp("try") / "town.zip")


@pytest.mark.slow
def test_an_idea_that_breaks_rules_gets_its_answer_and_its_mend_but_no_feed(source, tmp_path, capsys):
    idea = ["--route", "10", "--direction", "0", "--between", "9:00\u201310:30", "--shift", "4"]
    assert main(["try", str(source), *idea, "--out", str(tmp_path), *QUICK]) == 0
    said, summary = capsys.readouterr().out, json.loads((tmp_path / "summary.json").read_text())
    assert "7 to 10 at hub stop: missed by 1 min today, 3 min to spare after, 2 arrivals from 09:10, Mon-Sun" in said
    assert "Layover before 10 at C stop: 2 min today, -2 min after, 2 trips from 09:32, Mon-Sun" in said
    assert said.startswith("Riders ") and "add --mend" in said
    assert summary["command"] == "try" and summary["change"]["minutes_saved_a_journey"] != 0
    assert [each["rule"] for each in summary["breaches"]] == ["layover", "layover"]
    assert summary["change"]["mend"]["shifts"] == {"back-1": 4, "back-2": 4}
    assert not (tmp_path / "gtfs.zip").exists()
    applying = ["apply", str(source), str(tmp_path / "changes.csv"), "--out", str(tmp_path / "applied"), *QUICK]
    assert main([*applying, "--allow-breaches"]) == 2
    said = capsys.readouterr().err
    assert all(part in said for part in ("block trips with overlapping", "the 09:32 of route 10", "add --mend"))


@pytest.mark.slow
def test_a_mended_idea_is_written_and_recorded_and_the_next_is_tried_on_top(source, tmp_path):
    file = tmp_path / "decisions.toml"
    idea = {"route": "10", "direction": "0", "between": "09:00-10:30", "shift": 4}
    result = syncbus.try_idea(source, tmp_path / "out", SETTINGS, **idea, mend=True, to=file)
    assert result.summary["breaches"] == [] and result.summary["trips"]["moved"] == 4
    assert (result.folder / "gtfs.zip").exists() and len(read_decision_file(file).trips) == 2
    settings = SETTINGS | {"decisions": {"file": str(file)}}
    result = syncbus.try_idea(
        source, tmp_path / "out", settings, route="10", hold=2, at="hub stop", feeder="7", to=file
    )
    (hold,) = read_decision_file(file).holds
    assert str(hold).startswith("At hub stop, Mon-Sun 08:00 to 11:00: route 10 waits up to 2 minutes for route 7")
    assert {row["kind"] for row in result.summary["change"]["connections"]} == {"held"}


@pytest.mark.parametrize(
    ("idea", "message"),
    [
        ({}, "say what to try"),
        ({"hold": 3}, "a hold needs its minutes, its stop and its feeder"),
        ({"shift": 1, "between": "evening"}, '--between cannot be "evening"'),
        ({"shift": 1, "between": "20:00-21:00"}, "its last the 11:32 of route 10 from C stop"),
        ({"shift": 1, "route": "100"}, '--route: the feed has no route "100"; did you mean "10"'),
        ({"shift": -600}, "before 00:00"),
    ],
)
def test_an_idea_that_names_nothing_is_refused_under_its_flag(idea, message):
    with pytest.raises(InputError, match=message):
        trips_to_move(town().network(), read_idea({"route": "10"} | idea))
