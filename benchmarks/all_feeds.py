"""Runs `syncbus optimize` on every feed of a folder, and prints a table of outcomes, times and memory.

    python -m benchmarks.all_feeds FOLDER [--out DIR] [--only NAME,NAME] [flags of `syncbus optimize`]

A run that exits with 0 has read its feed back, checked it against the rules, and found no new validator error.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

COLUMNS = ("Feed", "Outcome", "Trips", "Moved", "Saved, min", "Warnings", "Seconds", "CPU seconds", "Peak MB")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("folder", type=Path, help="a folder of GTFS zips")
    parser.add_argument("--out", type=Path, default="outputs/all-feeds", help="default: %(default)s")
    parser.add_argument("--only", help="names of feeds, without .zip")
    options, flags = parser.parse_known_args()
    feeds = sorted(options.folder.glob("*.zip"), key=lambda feed: feed.stat().st_size)
    feeds = [feed for feed in feeds if not options.only or feed.stem in options.only.split(",")]
    if not feeds:
        parser.error(f"no such feeds in {options.folder}")
    options.out.mkdir(parents=True, exist_ok=True)
    print(table_row(COLUMNS), table_row(("---",) * len(COLUMNS)), sep="\n")
    statuses = []
    for feed in feeds:
        status, cells = run_feed(feed, options.out / feed.stem, flags)
        statuses.append(status)
        print(table_row(cells), flush=True)
    return int(any(statuses))


def run_feed(feed: Path, out: Path, flags: list[str]) -> tuple[int, tuple[object, ...]]:
    """Peak memory is that of the largest single process."""
    command = [sys.executable, "-m", "flows.cli", "optimize", str(feed), "--out", str(out), *flags]
    log, began = out.parent / f"{out.name}.log", time.monotonic()
    with log.open("wb") as output:
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)
        _, ending, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(ending)
    cost = (round(time.monotonic() - began), round(usage.ru_utime + usage.ru_stime), usage.ru_maxrss // 1024)
    if process.returncode:
        return process.returncode, (feed.stem, f"FAILED, see {log}", "", "", "", "", *cost)
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    saved = f"{summary['riders']['minutes_saved_a_journey']:.2f}" if summary["riders"] else ""
    trips = summary["trips"]
    return 0, (feed.stem, summary["outcome"], trips["total"], trips["moved"], saved, len(summary["warnings"]), *cost)


def table_row(cells: tuple[object, ...]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    sys.exit(main())
