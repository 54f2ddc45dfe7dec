"""Runs `syncbus optimize` as a user would, and measures it from outside."""

import contextlib
import json
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

SAMPLE_SECONDS = 0.25
THIS_CHECKOUT = (sys.executable, "-m", "flows.cli")


@dataclass(frozen=True)
class Run:
    """`peak_gb` is the resident memory of all its processes together, so pages that they share count more than once."""

    summary: dict[str, Any]
    seconds: float
    cpu_seconds: float
    peak_gb: float


def run_optimize(feed: Path, out: Path, options: Sequence[str] = (), program: Sequence[str] = THIS_CHECKOUT) -> Run:
    command = [*program, "optimize", str(feed), "--out", str(out), *options]
    cpu: dict[int, float] = {}
    began, peak = time.monotonic(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            cpu |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
        with contextlib.suppress(psutil.TimeoutExpired):
            process.wait(SAMPLE_SECONDS)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    return Run(summary, time.monotonic() - began, sum(cpu.values()), peak / 1e9)


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print_row(*["---"] * len(titles))
