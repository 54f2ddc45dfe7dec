"""Today's commands read the release's files, and write all that it wrote. Riders' figures are free to change."""

import csv
import functools
import shutil
from contextlib import chdir

import openpyxl
import pytest

import syncbus
from flows.cli import main
from tests.release.release import STORED, SURFACE, cut_to, keys_of, lay_out, read_json, stop_times

pytestmark = pytest.mark.slow

CONFIG = "--config feeds/settings.toml"
COMMANDS = {
    "optimize": f"optimize feeds/town.zip {CONFIG} --objective riders --solver coalition",
    "evaluate": f"evaluate feeds/town.zip {CONFIG}",
    "compare": f"compare feeds/town.zip revised {CONFIG} --max-moved 5",
    "apply": "apply feeds/town.zip results/optimize/changes.xlsx --max-moved 5 --allow-breaches",
    "scenarios": "scenarios feeds/town.zip --scenario short.toml --effort 0.05 --processes 1",
    "table5": "paper table5 --types A1 --effort 0.001 --processes 1",
}
WITH_SUMMARY = ["optimize", "evaluate", "compare", "apply"]
REVISED_STOP_TIMES = STORED / "results" / "optimize" / "stop_times.txt"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = lay_out(tmp_path_factory.mktemp("release"))
    shutil.copytree(STORED / "feeds" / "town.unzipped", revised := folder / "revised")
    shutil.copy(REVISED_STOP_TIMES, revised)
    return folder


@pytest.fixture(scope="module")
def results_of(folder):
    """The folder of one of COMMANDS, which is run once."""

    @functools.cache
    def run(name):
        with chdir(folder):
            assert main([*COMMANDS[name].split(), "--out", name]) == 0
        return folder / name

    return run


def summaries(results_of, name):
    return read_json(STORED / "results" / name / "summary.json"), read_json(results_of(name) / "summary.json")


@pytest.mark.parametrize("name", [*WITH_SUMMARY, "scenarios", "table5"])
def test_a_command_writes_every_file_and_column(results_of, name):
    results = results_of(name)
    assert [file for file in SURFACE["files"][name] if not (results / file).is_file()] == []
    for table, columns in SURFACE["columns"].items():
        if table.startswith(f"{name}/"):
            header = (results.parent / table).read_text(encoding="utf-8-sig").splitlines()[0]
            assert set(columns) <= set(next(csv.reader([header]))), table


def test_the_workbook_keeps_its_sheets_and_the_zones_their_properties(results_of):
    results = results_of("optimize")
    assert set(SURFACE["sheets"]) <= set(openpyxl.load_workbook(results / "changes.xlsx").sheetnames)
    assert set(SURFACE["zone_properties"]) <= set(read_json(results / "zones.geojson")["features"][0]["properties"])


@pytest.mark.parametrize("name", WITH_SUMMARY)
def test_a_summary_has_every_key(results_of, name):
    old, new = summaries(results_of, name)
    assert {key for key in keys_of(old) if not key.startswith("search.")} - keys_of(new) == set()
    for key in ("format_version", "command", "source", "volumes", "observed"):
        assert new[key] == old[key]


@pytest.mark.parametrize("name", WITH_SUMMARY)
def test_the_settings_of_a_file_or_a_workbook_keep_their_values(results_of, name):
    old, new = (summary["settings"] for summary in summaries(results_of, name))
    assert cut_to(old, new) == old


def test_the_workbook_gives_the_times_of_its_run(results_of):
    assert stop_times(results_of("apply") / "gtfs.zip") == REVISED_STOP_TIMES.read_bytes()


def test_the_csv_gives_the_times_of_its_run(folder):
    with chdir(folder):
        assert main(["apply", "feeds/town.zip", "results/optimize/changes.csv", "--out", "from-csv"]) == 0
    assert stop_times(folder / "from-csv" / "gtfs.zip") == REVISED_STOP_TIMES.read_bytes()


def test_the_api_takes_the_file_that_init_wrote_and_returns_the_summary(folder):
    result = syncbus.evaluate(folder / "feeds" / "town.zip", folder / "from-python", folder / "starter.toml")
    assert isinstance(result, syncbus.Result)
    assert result.summary == read_json(result.folder / "summary.json")


def test_an_instance_of_the_papers_model_keeps_its_optimum(capsys):
    assert main(["paper", "solve", str(STORED / "paper.toml"), "--effort", "0.01", "--processes", "1"]) == 0
    assert "9.5 of 10.5" in capsys.readouterr().out
