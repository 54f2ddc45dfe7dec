"""Runs a program as a user would, and measures it from outside."""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

SAMPLE_SECONDS = 0.1


@dataclass
class Cost:
    """`peak_gb` is the resident memory of all its processes together, so pages that they share count more than once."""

    seconds: float = 0
    cpu_seconds: float = 0
    peak_gb: float = 0


@dataclass
class Run(Cost):
    summary: dict[str, Any] = field(default_factory=dict)


@contextlib.contextmanager
def measured(command: Sequence[str | Path], **options: Any) -> Iterator[tuple[psutil.Popen, Cost]]:
    """The process, and its cost, which is complete once it has ended."""
    cost, ended = Cost(), threading.Event()
    began, used = time.monotonic(), sum(os.times()[2:4])

    def watch() -> None:
        while not ended.wait(SAMPLE_SECONDS):
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                cost.peak_gb = max(cost.peak_gb, sum(member.memory_info().rss for member in family) / 1e9)

    try:
        with psutil.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
            threading.Thread(target=watch, daemon=True).start()
            yield process, cost
    finally:
        ended.set()
    cost.seconds, cost.cpu_seconds = time.monotonic() - began, sum(os.times()[2:4]) - used


def run_optimize(feed: Path, out: Path, options: Sequence[str] = ()) -> Run:
    command = [sys.executable, "-m", "flows.cli", "optimize", str(feed), "--out", str(out), *options]
    with measured(command) as (process, cost):
        process.communicate()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Run(**vars(cost), summary=json.loads((out / "summary.json").read_text(encoding="utf-8")))


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print_row(*["---"] * len(titles))
