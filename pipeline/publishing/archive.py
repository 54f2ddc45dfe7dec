"""Collected visits on disk: TIDES `stop_visits` in Parquet, with a folder a service date and a file a scheduled hour.

A message thus rewrites only a few small files, and each of them is replaced whole.
"""

import io
import logging
import shutil
from datetime import date
from pathlib import Path

import filelock
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from pipeline.observations.matching import Matched, Matcher
from pipeline.observations.records import Status
from pipeline.publishing.history import History
from pipeline.publishing.replacing import replace_file
from pipeline.tables.formats import FORMAT_KEY, FORMAT_VERSION, sheets_of

VISIT_KEY = ["trip_id_performed", "frequency_start", "scheduled_stop_sequence"]
FILES = "????-??-??/stop_visits-??.parquet"

log = logging.getLogger("syncbus")


def store(folder: Path, matched: Matched, matcher: Matcher, history: History) -> None:
    """Each visit's row is the last word on it. One that is then cancelled, skipped or put off loses its row."""
    network = matcher.finder.network
    known = matched.visits["status"] != Status.NO_TIME
    rows = _rows(matcher, matched.day[known], matched.visits[known])
    hour = network.calls.departure[matched.visits["call"][known]] // 3600
    folder.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(folder / ".lock"):
        for (day, opens), news in rows.groupby([rows.service_date, hour]):
            path = folder / str(day) / f"stop_visits-{opens:02}.parquet"
            if path.exists() and not _is_whole(path):
                log.warning("%s: %s", history.home.name, _set_aside(path, history))
            if path.exists():
                sheets_of(path)  # Refuses a newer format by name.
                _write(path, pd.concat([pd.read_parquet(path).assign(used=True), news]))
            elif news.used.any():
                _write(path, news)


def set_aside_damaged(folder: Path, history: History) -> list[str]:
    """Returns a warning for each file that can no longer be read."""
    warnings = []
    for path in sorted(folder.glob(FILES)):
        if not _is_whole(path):
            with filelock.FileLock(folder / ".lock"):
                if path.exists() and not _is_whole(path):  # The collector may have replaced it meanwhile.
                    warnings.append(_set_aside(path, history))
    return warnings


def _set_aside(path: Path, history: History) -> str:
    return f"{path} is damaged, so its visits are left out; it is set aside in {history.set_aside(path)}"


def _is_whole(path: Path) -> bool:
    """A newer format is not for this release to judge."""
    try:
        with pyarrow.parquet.ParquetFile(path, page_checksum_verification=True) as file:
            if int((file.schema_arrow.metadata or {}).get(FORMAT_KEY, 0)) <= FORMAT_VERSION:
                file.read(use_threads=False).validate(full=True)
                return set(VISIT_KEY) <= set(file.schema_arrow.names)
    except (PermissionError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError):
        return False
    return True


def has_visits_since(folder: Path, oldest: date) -> bool:
    return any(path.parent.name >= str(oldest) for path in folder.glob(FILES))


def drop_before(folder: Path, oldest: date) -> None:
    for path in folder.glob("????-??-??"):
        if path.name < str(oldest):
            shutil.rmtree(path, ignore_errors=True)


def _rows(matcher: Matcher, day: np.ndarray, visits: np.ndarray) -> pd.DataFrame:
    """The scheduled times go in too, so that the delays stay true after the timetable has changed."""
    network = matcher.finder.network
    call = visits["call"]
    columns = {
        "service_date": [date.fromordinal(each) for each in day.tolist()],
        "trip_id_performed": network.trips.trip_id.array[network.of_calls("trip", call)],
        "trip_stop_sequence": call - network.of_calls("first_call", call) + 1,
        "scheduled_stop_sequence": network.calls.sequence[call],
        "stop_id": network.stops.stop_id.array[network.calls.stop[call]],
        "route_id": network.routes.route_id.array[network.of_calls("route", call)],
        "frequency_start": np.where(network.of_calls("timetabled", call), -1, network.of_calls("start", call)),
        "reported_time": _moments(visits["made"]),
    }
    for end in ("arrival", "departure"):
        due = matcher.origins(day) + getattr(network.calls, end)[call] + visits["moved"]
        columns |= {f"schedule_{end}_time": _moments(due), f"actual_{end}_time": _moments(due + visits[end])}
    return pd.DataFrame(columns).assign(used=visits["status"] == Status.USED)


def _moments(seconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.to_datetime(seconds.astype(float), unit="s", utc=True).as_unit("ms")


def _write(path: Path, rows: pd.DataFrame) -> None:
    rows = rows.sort_values("reported_time", kind="stable").drop_duplicates(VISIT_KEY, keep="last")
    table = pa.Table.from_pandas(rows[rows.used].drop(columns="used").sort_values(VISIT_KEY), preserve_index=False)
    content = io.BytesIO()
    table = table.replace_schema_metadata({FORMAT_KEY: str(FORMAT_VERSION)})
    pyarrow.parquet.write_table(table, content, write_page_checksum=True)
    path.parent.mkdir(exist_ok=True)
    replace_file(path, content.getvalue())
