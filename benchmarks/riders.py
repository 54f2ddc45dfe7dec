"""What riders gain on a folder of feeds, by the product's own evaluation, and what each run takes.

Options that this command does not know, such as `--max-moved 25%`, go to `syncbus optimize`.
"""

import argparse
from pathlib import Path

from benchmarks.runs import print_header, print_row, run_optimize


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("folder", type=Path, help="a folder of GTFS zips")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these feeds alone")
    parser.add_argument("--out", type=Path, default="outputs/benchmarks", help="default: %(default)s")
    known, options = parser.parse_known_args()
    feeds = [known.folder / f"{name}.zip" for name in known.only] if known.only else sorted(known.folder.glob("*.zip"))
    print_header("Feed", "Trips", "Moved", "Saved, min", "Transfer wait, min", "Missed", "Seconds", "CPU seconds", "GB")
    for feed in feeds:
        run = run_optimize(feed, known.out / feed.stem, options)
        trips, riders, figures = run.summary["trips"], run.summary["riders"], ["", "", ""]
        if riders:
            saved, before, after = riders["minutes_saved_a_journey"], riders["before"], riders["after"]
            figures = [
                f"{saved:.2f} ± {riders['confidence_interval'][1] - saved:.2f}",
                f"{before['wait_minutes_a_transfer']:.1f} → {after['wait_minutes_a_transfer']:.1f}",
                f"{before['missed_connections_share']:.0%} → {after['missed_connections_share']:.0%}",
            ]
        cost = (f"{run.seconds:.0f}", f"{run.cpu_seconds:.0f}", f"{run.peak_gb:.2f}")
        print_row(feed.stem, f"{trips['total']:,}", f"{trips['moved'] / max(trips['total'], 1):.0%}", *figures, *cost)


if __name__ == "__main__":
    main()
