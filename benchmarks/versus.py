"""Wall time and peak memory of this checkout beside another's, in turns. It needs a quiet machine."""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.runs import Run, print_header, print_row, run_optimize
from flows.demo_town import demo_town


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, metavar="CHECKOUT", help="with Syncbus installed in its own .venv")
    parser.add_argument("feeds", type=Path, nargs="+", metavar="FEED")
    parser.add_argument("--turns", type=int, default=3, help="runs of each; medians are shown (default: %(default)s)")
    parser.add_argument("--warm", action="store_true", help="skip the first, untimed runs that compile the kernels")
    options = parser.parse_args()
    programs = [options.other.absolute() / ".venv/bin/syncbus", Path(sys.executable).with_name("syncbus")]
    if missing := [str(path) for path in (*programs, *options.feeds) if not path.exists()]:
        parser.error(f"cannot find {', '.join(missing)}")
    if options.turns < 1:
        parser.error("--turns must be at least 1")
    for program in [] if options.warm else programs:
        _run(program, Path(demo_town()))
    print_header("Feed", "Other, s", "This, s", "Times as fast", "Other, GB", "This, GB", "Times the memory")
    for feed in options.feeds:
        turns = [[_run(program, feed) for program in programs] for _ in range(options.turns)]
        sides = list(zip(*turns, strict=True))
        seconds = [f"{median(run.seconds for run in runs):.1f}" for runs in sides]
        memory = [f"{median(run.peak_gb for run in runs):.2f}" for runs in sides]
        faster = _spread([other.seconds / this.seconds for other, this in turns])
        larger = _spread([this.peak_gb / other.peak_gb for other, this in turns])
        print_row(feed.stem, *seconds, faster, *memory, larger)


def _run(program: Path, feed: Path) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        return run_optimize(feed, Path(folder) / "out", program=[str(program)])


def _spread(ratios: list[float]) -> str:
    return f"{median(ratios):.2f}" + f" ({min(ratios):.2f} to {max(ratios):.2f})" * (len(ratios) > 1)


if __name__ == "__main__":
    main()
