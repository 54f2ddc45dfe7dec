import csv
from collections import Counter

import pandas as pd
import pytest

from flows.cli import main
from pipeline.errors import InputError
from pipeline.evaluation.savings import seconds
from pipeline.jobs.scenarios import run_scenarios
from pipeline.settings import load_settings
from pipeline.settings.scenarios import choose_scenarios
from pipeline.stages import Watcher, watched_by
from tests.odd_town import SETTINGS


class StageCount(Watcher):
    def __init__(self):
        self.stages = Counter()

    def run(self, name, work):
        self.stages[name] += 1
        return work()


def test_the_default_scenarios_each_change_one_rule():
    scenarios = choose_scenarios(load_settings({"rules": {"layover_minutes": 7}}), [])
    rules = {name: settings.rules.model_dump(exclude_defaults=True) for name, settings in scenarios.items()}
    assert {each.pop("layover_minutes") for each in rules.values()} == {7}
    assert rules == {
        "shift-2": {"max_shift_minutes": 2},
        "shift-5": {},
        "shift-10": {"max_shift_minutes": 10},
        "clock-face": {"clock_face": True},
        "free-form": {"free_form": True},
        "best-10-percent": {"max_moved": "10%"},
        "best-25-percent": {"max_moved": "25%"},
        "best-50-percent": {"max_moved": "50%"},
    }


def test_two_files_of_one_name_are_refused(tmp_path):
    (tmp_path / "a.toml").touch()
    with pytest.raises(InputError, match="a name of its own"):
        choose_scenarios(load_settings(), [tmp_path / "a.toml", tmp_path / "other" / "A.toml"])


@pytest.mark.slow
def test_scenarios_share_their_stages_and_match_runs_of_their_own(odd_run, tmp_path):
    source, result = odd_run
    scenarios = {
        "few": load_settings(SETTINGS, {"rules.max_moved": 2, "search.seed": 3}),
        "same": load_settings(SETTINGS),
        "slow": load_settings(SETTINGS, {"walking.speed_kmh": 2}),
    }
    with watched_by(tally := StageCount()):
        results = run_scenarios(source, tmp_path, scenarios)
    assert [tally.stages[name] for name in ("read", "demand", "rules")] == [1, 2, 3]
    assert results["same"].as_dict() == result.summary
    assert (tmp_path / "same" / "gtfs.zip").read_bytes() == (result.folder / "gtfs.zip").read_bytes()
    assert results["few"].trips.moved <= 2
    assert "not strictly comparable" in (tmp_path / "scenarios.html").read_text(encoding="utf-8")


def test_the_command_shows_scenarios_as_a_table_and_a_curve(odd_run, tmp_path, capsys, open_page):
    flags = ["--out", str(tmp_path / "out"), "--effort", "0.2", "--processes", "1", "--accept-late", "100"]
    for name, minutes in (("still #0", 0), ("bold", 8)):
        (tmp_path / f"{name}.toml").write_text(f"[rules]\nmax_shift_minutes = {minutes}")
        flags += ["--scenario", str(tmp_path / f"{name}.toml")]
    assert main(["scenarios", str(odd_run[0]), *flags]) == 0
    saved = odd_run[1].summary["riders"]["minutes_saved_a_journey"]
    ends = seconds(*odd_run[1].summary["riders"]["minutes_saved_range"])
    assert f"  {ends}  " in capsys.readouterr().out
    with (tmp_path / "out" / "scenarios.csv").open() as file:
        rows = {row["scenario"]: float(row["minutes_saved_a_journey"]) for row in csv.DictReader(file)}
    assert pd.read_csv(tmp_path / "out" / "scenarios.csv").edits.tolist() == [0, odd_run[1].summary["trips"]["edits"]]
    assert rows == {"still #0": 0, "bold": saved}
    page = open_page(tmp_path / "out" / "scenarios.html", width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("#curve .point").count() == 2
    assert page.locator("#scenarios td strong").all_text_contents() == ["0", ends]
    links = page.locator("#scenarios a").evaluate_all("links => links.map(link => link.href)")
    assert (tmp_path / "out" / "still #0" / "gtfs.zip").as_uri() in links
