"""The command line."""

import subprocess
import sys
import zipfile

import pytest

import syncbus
from flows.cli import main
from tests.conftest import CHECKOUT
from tests.town import feeder_and_trunk

QUICK = ["--effort", "0.2", "--processes", "1", "--accept-late", "100"]


@pytest.mark.usefixtures("without_pages")
@pytest.mark.slow
def test_the_closing_summary_gives_the_waits_the_trips_moved_and_the_folder(tmp_path, capsys):
    source = feeder_and_trunk().save(tmp_path / "feed.zip")
    assert main(["optimize", str(source), "--out", str(tmp_path / "out"), "--max-moved", "3", *QUICK]) == 0
    printed = capsys.readouterr().out
    for words in ("Wait at a transfer:", "volumes estimated", "3 of 17", str(tmp_path / "out")):
        assert words in printed


def test_the_version_and_help_are_printed(capsys):
    for arguments, words in ((["--version"], syncbus.__version__), (["optimize", "--help"], "--max-shift MINUTES")):
        with pytest.raises(SystemExit, match="0"):
            main(arguments)
        assert words in capsys.readouterr().out


def edited(folder, name, change):
    files = feeder_and_trunk().feed().files
    with zipfile.ZipFile(folder / "feed.zip", "w") as archive:
        for file, raw in files.items():
            if (raw := change(raw) if file == name else raw) is not None:
                archive.writestr(file, raw)
    return [str(folder / "feed.zip")]


def saved(path, text):
    path.write_text(text)
    return str(path)


BAD_INPUT = {
    "no such file": lambda folder: [str(folder / "absent.zip")],
    "is not a zip": lambda folder: [saved(folder / "feed.zip", "hello")],
    "has no stops.txt": lambda folder: edited(folder, "stops.txt", lambda raw: None),
    'no column "service_id"': lambda folder: edited(folder, "trips.txt", lambda raw: raw.replace(b"service_id", b"x")),
    'stop_times.txt line 2: arrival_time "soon"': lambda folder: edited(
        folder, "stop_times.txt", lambda raw: raw.replace(b"08:00:00", b"soon", 1)
    ),
    'did you mean "rules.max_shift_minutes"': lambda folder: [
        *edited(folder, "", None),
        *("--config", saved(folder / "settings.toml", "[rules]\nmax_shift = 3")),
    ],
    "max_shift_minutes cannot be -1": lambda folder: [*edited(folder, "", None), "--max-shift", "-1"],
}


@pytest.mark.parametrize("message", BAD_INPUT)
def test_bad_input_gets_one_line_and_status_2(message, tmp_path, capsys):
    assert main(["optimize", *BAD_INPUT[message](tmp_path), "--out", str(tmp_path / "out"), *QUICK]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_command_and_the_api_do_not_import_prefect():
    code = "import sys, syncbus, flows.cli; flows.cli.build_parser(); print('prefect' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=CHECKOUT, text=True) == "False\n"
