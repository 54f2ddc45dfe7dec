"""The manual's examples run, its links lead somewhere, and its reference is whole."""

import re
import shlex
import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest

import syncbus
from flows.cli import build_parser, main
from flows.cli.options import FLAGS
from optimizer.problem import RULE, Constraints, Objective, Problem
from optimizer.search.cycle import Cycle
from pipeline.settings import SearchSettings
from tests.conftest import CHECKOUT
from tests.optimizer.test_operators import opened
from tests.town import feeder_and_trunk

PAGES = sorted([*CHECKOUT.glob("*.md"), *CHECKOUT.glob("docs/*.md"), *CHECKOUT.glob("examples/*/*.md")])
REFERENCE = (CHECKOUT / "docs" / "reference.md").read_text(encoding="utf-8")
parser = cache(build_parser)


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("syncbus ")]


@pytest.mark.slow
def test_the_examples_of_a_first_feed_and_of_counts_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(SearchSettings, "cores", 1)
    feeder_and_trunk().save(tmp_path / "my-feed.zip")
    shutil.copytree(CHECKOUT / "examples", tmp_path / "examples")
    for page in (CHECKOUT / "docs" / "guide.md", CHECKOUT / "docs" / "counts.md"):
        assert {
            main([*command, "--effort", "0.1", *["--accept-late", "100"] * (command[0] in ("optimize", "demo"))])
            for command in commands(page)
            if command[0] == "demo" or "my-feed.zip" in command
        } == {0}
        for code in blocks(page, "python"):
            exec(code, {})
    printed = capsys.readouterr().out
    assert "volumes observed" in printed
    assert "Warning" not in printed
    assert (tmp_path / "outputs" / "from-python" / "gtfs.zip").exists()


@pytest.mark.slow
def test_the_guide_runs_from_todays_timetable_to_a_feed_with_just_what_was_taken(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(SearchSettings, "cores", 1)
    shutil.copytree(CHECKOUT / "feeds", tmp_path / "feeds")
    guide = CHECKOUT / "docs" / "guide.md"
    opening, *by_command = (command for command in commands(guide) if "my-feed.zip" not in command)
    assert opening == ["open"]
    for command in by_command:
        assert main([*command, *["--effort", "0.2"] * (command[0] != "decide")]) == 0
    first, final = (pd.read_csv(f"outputs/{name}/changes.csv", index_col="trip_id") for name in ("first", "final"))
    # Proposal 1 is the idea that was tried and mended.
    assert set(first.proposal) > {1, 2}
    assert final.shift_minutes.to_dict() == first.shift_minutes[first.proposal <= 2].to_dict()
    assert (final.query("route == 5 and '15:00' <= departure_before < '18:00'").shift_minutes == 4).any()
    handed_on = re.findall(r"(?m)^\| `([\w.]+)` \|", guide.read_text(encoding="utf-8"))
    assert len(handed_on) == 3
    assert all((tmp_path / "outputs" / "final" / name).exists() for name in handed_on)


def test_the_contributors_example_rule_bounds_a_blocks_layovers():
    names = {}
    for code in blocks(CHECKOUT / "CONTRIBUTING.md", "python"):
        exec(code, names)
    town = feeder_and_trunk().line("shuttle", "A 08:00, B 08:10", 30, 3, block_id="x")
    assert names["long_layover_limits"](town.network()).most.tolist() == [600, 600]


def test_the_contributors_example_operator_puts_a_region_back():
    names = {}
    for code in blocks(CHECKOUT / "CONTRIBUTING.md", "python"):
        exec(code, names)
    free = Constraints(np.full(3, -5), np.full(3, 5), np.zeros(0, RULE), np.arange(3), [np.arange(3)])
    problem = Problem(free, Objective(np.zeros((3, 11), int), -5), np.array([2, -3, 4], np.int32))
    landscape, state = opened(problem, 0)
    names["PUT_BACK"].apply(Cycle(landscape, state, np.array([0, 1], np.int32), state.x, np.random.default_rng(0)))
    assert state.x.tolist() == [0, 0, 4]


def test_every_command_in_the_manual_parses():
    parsed = [parser().parse_args(command) for page in PAGES for command in commands(page)]
    assert parsed
    assert all(callable(options.run) for options in parsed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(CHECKOUT)))
def test_links_lead_to_pages_and_headings_that_exist(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_reference_lists_every_command_option_name_and_figure(demo_run):
    (subcommands,) = parser()._subparsers._group_actions
    names = [
        *subcommands.choices,
        *FLAGS,
        *(setting for setting, *_ in FLAGS.values()),
        *(f"syncbus.{name}" for name in syncbus.__all__),
        *demo_run.summary,
        *(file.name for file in demo_run.folder.iterdir()),
    ]
    assert [name for name in names if f"`{name}" not in REFERENCE] == []
