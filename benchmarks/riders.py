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
    print_header("Feed", "Trips", "Edits", "Saved, min", "Late riders", "First ten", "Seconds", "GB")
    for feed in feeds:
        run = run_optimize(feed, known.out / feed.stem, options)
        riders, proposals, figures = run.summary["riders"], run.summary["proposals"], ["left alone", "", ""]
        if riders and proposals:
            saved, first = riders["minutes_saved_a_journey"], proposals[:10]
            share = sum(each["minutes_saved_a_journey"] for each in first) / saved
            figures = [
                f"{saved:.2f} ± {riders['confidence_interval'][1] - saved:.2f}",
                f"{riders['before']['late_share']:.1%} → {riders['after']['late_share']:.1%}",
                f"{share:.0%} in {sum(each['edits'] for each in first)} edits",
            ]
        sizes = (f"{count:,}" for count in (run.summary["trips"]["total"], sum(each["edits"] for each in proposals)))
        print_row(feed.stem, *sizes, *figures, f"{run.seconds:.0f}", f"{run.peak_gb:.1f}")


if __name__ == "__main__":
    main()
