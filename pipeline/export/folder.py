"""The folder of results. Its files appear whole or not at all, and never take the place of somebody's own."""

import errno
import json
import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from pipeline.decisions.changes import HOLD_PROPOSALS
from pipeline.errors import InputError, SyncbusError
from pipeline.export.written import Written, read_record, untouched_since, write_record, written_as
from pipeline.settings import Settings

SUMMARY, FEED, DUTIES = "summary.json", "gtfs.zip", "revised-duties.zip"
HOLDS, HOLD_SHEET = "holds.csv", "hold_sheet.html"
EDITS, EFFECTS, NOTICE, BOARD = "edits.csv", "effects.csv", "notice.html", "board.html"
RUNTIMES, TIMEPOINTS, RECOVERY, TIMEPOINT_SHEET = "runtimes.csv", "timepoints.csv", "recovery.csv", "timepoints.html"
WALKS = "walks.csv"
SCENARIO_FILES = SCENARIO_TABLE, SCENARIO_PAGE = "scenarios.csv", "scenarios.html"
RESULTS, SCENARIOS = "results", "scenarios"
"""Two series. Each of the paper's studies is one too, by its own name."""

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
SCRATCH_PREFIX, SCRATCH_LETTERS = ".syncbus-", 12


def result_names(command: str, settings: Mapping[str, Any]) -> list[str]:
    """What a command is known to write, given the settings as a summary has them.

    A file that is not named here is just as safe. A clash with it only comes to light at the end of the run.
    """
    running_times = [RUNTIMES, TIMEPOINTS, RECOVERY, TIMEPOINT_SHEET]
    if command == "runtimes":
        return [SUMMARY, FEED, NOTICE, WALKS, *running_times]
    names = [SUMMARY, "connections.csv", "zones.geojson", "report.html"]
    is_recent = "streets" in settings["walking"]  # Releases without that setting wrote neither walks nor effects.
    if is_recent:
        names.append(WALKS)
    if settings["data"].get("areas"):
        names += ["areas.csv", "areas.geojson", "groups.csv"]
    if command in ("evaluate", "compare"):
        return names
    names += [FEED, "changes.csv", "changes.xlsx", EDITS, NOTICE, BOARD]
    if is_recent:
        names.append(EFFECTS)
    if settings.get("running_times", {}).get("enabled"):
        names += running_times
    if command not in ("apply", "try"):
        names.append("proposals.csv")
    if command == "fix":
        names.append("fix.txt")
    if settings["data"].get("duties"):
        names.append(DUTIES)
    if "holds" in settings and settings["holds"]["mode"] != "off":
        names += [HOLDS, HOLD_PROPOSALS, HOLD_SHEET]
    return names


def summarized_names(folder: Path) -> list[str]:
    """Those of the run that the folder's summary tells of, if Syncbus wrote that."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        summary = json.loads((folder / SUMMARY).read_bytes())
        if "syncbus_version" in summary:
            return result_names(summary["command"], summary["settings"])
    return []


def check_results(out: Path, command: str, settings: Settings, inputs: Iterable[str | Path]) -> None:
    """Refuse, before any work is done, a folder in which this command's results would cost the user something."""
    names = result_names(command, settings.model_dump())
    check_series(out, RESULTS, names, [*inputs, *settings.inputs()])
    if FEED not in names and FEED in dict(_written(out, RESULTS)) and (out / FEED).exists():
        raise InputError(f"{out} holds a revised feed, whose results these would replace; choose another folder")


def check_series(out: Path, series: str, names: Collection[str], inputs: Collection[str | Path] = ()) -> None:
    """Likewise for a run that will write these `names`, and remove what the last run of its series wrote."""
    check_folder(out, inputs, names)
    place = out.resolve()
    histories = [place / "history", *(each for each in (place, *place.parents) if each.name == "history")]
    if nightly := next((each.parent for each in histories if (each / "state.json").is_file()), None):
        raise InputError(f"{nightly} holds a feed that is published nightly; choose another folder")
    written = _written(out, series)
    check_folder(out, inputs, dict(written))
    if own := _peoples_own(out, {*names, *dict(written)}, written):
        raise InputError(f"{_clash(own)}; move {'it' if len(own) == 1 else 'them'} away, or choose another folder")


def check_folder(out: Path, inputs: Iterable[str | Path], names: Iterable[str] = (FEED,)) -> None:
    """Refuse a folder that cannot be written, or in which files of these `names` would replace an input."""
    nearest = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"cannot write to {out}: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"cannot write to {out}: permission denied")
    taken = [path for path in (out, *(out / name for name in names)) if path.exists()]
    for source in inputs:
        if os.path.exists(source) and any(path.samefile(source) for path in taken):  # noqa: PTH110 (a URL is no Path)
            raise InputError(f"the results in {out} would overwrite {source}; choose another folder")
    if folders := [path for path in taken[1:] if path.is_dir()]:
        raise InputError(f"cannot write to {out}: {folders[0]} is a folder")


@contextmanager
def staged(out: Path, series: str | None = RESULTS) -> Iterator[Path]:
    """A scratch folder whose files take the place of the series' last run in `out`, if all goes well.

    A new folder appears in one step. Without a `series` it must be new, and gets no record.
    """
    try:
        with _scratch_folder(out) as scratch:
            yield scratch
            for file in scratch.iterdir():
                with file.open("rb+") as content:
                    os.fsync(content.fileno())
            if series and out.is_dir():
                _replace_run(out, series, scratch)
                return
            if series:
                write_record(scratch, series, written_as(scratch.iterdir()))
            scratch.rename(out)
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        raise SyncbusError(f"there is no room to write {out}: {error.strerror}; free some space") from None


def remove_run(out: Path, series: str) -> None:
    """Remove the files of the series' last run that are still as it wrote them."""
    written = _written(out, series)
    for name, _ in written & written_as(out / name for name in dict(written)):
        (out / name).unlink()


def _replace_run(out: Path, series: str, scratch: Path) -> None:
    """The summary goes first and comes last, so a folder with a summary always holds one run's results."""
    old, new = _written(out, series), written_as(scratch.iterdir())
    names = sorted(dict(new), key=lambda name: name == SUMMARY)
    if own := _peoples_own(out, names, old):
        write_record(scratch, series, new)
        aside = scratch.rename(out / f"{series}-{scratch.name.removeprefix(SCRATCH_PREFIX)}")
        raise InputError(f"{_clash(own)}; so this run's results are in {aside}")
    stale = dict(old & written_as(out / name for name in dict(old) if name not in names or name == SUMMARY))
    # After a kill from here on, the files of both runs are still known.
    record = write_record(scratch, series, old | new)
    record.replace(out / record.name)
    write_record(scratch, series, new)
    for name in sorted(stale, key=lambda name: name != SUMMARY):
        (out / name).unlink()
    for name in (*names, record.name):
        (scratch / name).replace(out / name)


def _written(out: Path, series: str) -> Written:
    """By the record. Earlier releases kept none, so there a file must have a run's name, and be no newer than it."""
    if (record := read_record(out, series)) is not None:
        return record
    with suppress(FileNotFoundError, IsADirectoryError):
        if series == RESULTS:
            return untouched_since((out / SUMMARY).stat().st_mtime, [out / name for name in summarized_names(out)])
        if series == SCENARIOS and (out / SCENARIO_TABLE).read_text("utf-8-sig", "replace").startswith("scenario,min"):
            return untouched_since((out / SCENARIO_PAGE).stat().st_mtime, [out / name for name in SCENARIO_FILES])
        texts = [out / f"{series}.csv", out / f"{series}.md"]
        if texts[0].read_bytes().startswith(b"type,seed,"):
            charts = ["figure1[23].png"] if series == "table5" else [f"{series}.png", f"{series}-A*.png"]
            paths = [*texts, *(path for pattern in charts for path in out.glob(pattern))]
            return untouched_since(min(path.stat().st_mtime for path in texts), paths)
    return set()


def _peoples_own(out: Path, names: Iterable[str], written: Written) -> list[Path]:
    paths = [out / name for name in sorted(names) if os.path.lexists(out / name)]
    unchanged = dict(written & written_as(path for path in paths if path.name in dict(written)))
    return [path for path in paths if path.name not in unchanged]


def _clash(own: list[Path]) -> str:
    files = ", ".join([str(own[0]), *(path.name for path in own[1:])])
    return f"the results would replace {files}, which Syncbus did not write, or which somebody has changed since"


@contextmanager
def _scratch_folder(out: Path) -> Iterator[Path]:
    """On the same disk as `out`. It exists only while the lock beside it is held, unless its run was killed."""
    for home in (out, out.parent):
        for left in home.glob(SCRATCH_PREFIX + "[0-9a-f]" * SCRATCH_LETTERS):
            with suppress(OSError), _owning(left):  # A lock that is held, among others.
                pass
    home = out if out.is_dir() else out.parent
    home.mkdir(parents=True, exist_ok=True)
    with _owning(scratch := home / f"{SCRATCH_PREFIX}{secrets.token_hex(SCRATCH_LETTERS // 2)}"):
        scratch.mkdir()
        yield scratch


@contextmanager
def _owning(scratch: Path) -> Iterator[None]:
    """The folder and its lock are gone afterwards."""
    lock = FileLock(scratch.with_suffix(".lock"), timeout=0)
    lock.acquire()
    try:
        yield
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        lock.release()
        Path(lock.lock_file).unlink(missing_ok=True)
