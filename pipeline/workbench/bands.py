"""A scheduler's word on bands of running times, as a change to the settings."""

import tomllib
from collections.abc import Sequence
from typing import Any, Literal

from pipeline.errors import InputError
from pipeline.export.running_times import band_table
from pipeline.jobs.running_times import Retiming
from pipeline.plurals import counted
from pipeline.workbench.setup import Changes

Word = Literal["take", "set", "leave"] | None
"""None withdraws what was said."""
NAMED_BY = {"route": "route_id", "from_stop": "from_stop_id", "to_stop": "to_stop_id", "days": "days", "start": "start"}


def deciding_bands(
    retiming: Retiming | None, text: str, bands: Sequence[int], word: Word, minutes: float | None
) -> tuple[Changes, str]:
    """With the step's name. The word replaces an earlier one on just that band, and comes after all others."""
    if retiming is None or not set(bands) <= set(retiming.times.bands.index):
        raise InputError("these running times are no longer the ones in use; load the page again")
    rows = band_table(retiming.times).loc[list(bands)].to_dict("records")
    names = [{key: row[column] for key, column in NAMED_BY.items()} for row in rows]
    listed = tomllib.loads(text).get("running_times", {})
    listed = listed.get("bands", []) if isinstance(listed, dict) else []
    listed = [listed] if isinstance(listed, dict) else listed
    kept = [each for each in listed if {key: each.get(key) for key in NAMED_BY} not in names]
    for name, row in zip(names, rows, strict=True) if word else ():
        said: dict[str, Any] = {"minutes": row["proposed_minutes"] if word == "take" else minutes}
        kept.append(name | ({"leave": True} if word == "leave" else said))
    done = {"take": "taken", "set": f"set to {minutes} min", "leave": "left", None: "undecided"}[word]
    return [(("running_times", "bands"), kept or None)], f"{counted(len(rows), 'band')} {done}"
