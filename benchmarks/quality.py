"""What riders gain on a folder of feeds over several seeds, by the product's own evaluation.

Options that this command does not know, such as `--max-shift 15`, go to `syncbus optimize`.
"""

import argparse
from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks.runs import print_header, print_row, run_optimize
from pipeline.planning.parameters import LIST


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("folder", type=Path, help="a folder of GTFS zips")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these feeds alone")
    parser.add_argument("--seeds", nargs="+", default=["1", "2", "3"], metavar="N", help="default: 1 2 3")
    parser.add_argument("--out", type=Path, default="outputs/benchmarks", help="default: %(default)s")
    known, options = parser.parse_known_args()
    feeds = [known.folder / f"{name}.zip" for name in known.only] if known.only else sorted(known.folder.glob("*.zip"))
    shifts = "Saved, min", "By seed", "Late riders", "Edits", "The first ten", "Low end"
    print_header("Feed", "Trips", *shifts, "Holds", "Saved with them", "Late with them", "Seconds")
    for feed in feeds:
        runs = [run_optimize(feed, known.out / f"{feed.stem}-{n}", ["--seed", n, *options]) for n in known.seeds]
        print_row(feed.stem, *figures([run.summary for run in runs]), f"{mean(run.seconds for run in runs):.0f}")


def figures(summaries: list[dict[str, Any]]) -> list[str]:
    """Means over the seeds. A run that leaves the feed alone counts as saving nothing."""
    trips = f"{summaries[0]['trips']['total']:,}"
    riders = [each["riders"] for each in summaries]
    if not all(riders):
        return [trips, "nobody travels", *[""] * 8]
    saved = [each["minutes_saved_a_journey"] for each in riders]
    late = (mean(each[when]["late_share"] for each in riders) for when in ("before", "after"))
    leading = (sum(row["minutes_saved_a_journey"] for row in each["proposals"][: LIST.leading]) for each in summaries)
    held = [each["holds"].get("if_kept") or {**each["riders"], **each["riders"]["after"]} for each in summaries]
    return [
        trips,
        f"{mean(saved):.2f}",
        ", ".join(f"{each:.2f}" for each in saved),
        " → ".join(f"{share:.1%}" for share in late),
        f"{mean(each['trips']['edits'] for each in summaries):,.0f}",
        f"{mean(leading):.2f}",
        f"{mean(each['doubt']['least'] for each in riders):.2f}",
        f"{mean(len(each['holds']['proposals']) for each in summaries):,.0f}",
        f"{mean(each['minutes_saved_a_journey'] for each in held):.2f}",
        f"{mean(each['late_share'] for each in held):.1%}",
    ]


if __name__ == "__main__":
    main()
