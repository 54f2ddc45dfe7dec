"""The commands on one feed: `optimize`, `demo`, `decide`, `evaluate`, `compare`, `apply`, `scenarios` and `init`."""

import argparse
from pathlib import Path

from flows.cli.options import (
    FEED_HELP,
    SEARCH_ONLY,
    Commands,
    add_command,
    add_settings,
    flagged_settings,
    settings_from,
)
from flows.cli.progress import progress_bars
from flows.compiling import compiling_ahead, workers_ahead
from flows.demo_town import demo_town
from flows.showing import show
from pipeline.errors import InputError


def register(commands: Commands) -> None:
    parser = add_command(commands, "optimize", optimize, "write a feed with better connections")
    parser.add_argument("feed", metavar="FEED", help=FEED_HELP)
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="the folder for the results")
    _add_decisions(parser)
    add_settings(parser)

    parser = add_command(commands, "demo", optimize, "optimize the made-up demo town")
    parser.set_defaults(feed=demo_town())
    _add_decisions(parser)
    _add_results(parser, "outputs/demo-town")

    details = "Taken trips keep their shift in every plan that is given the file, and left ones keep today's times."
    parser = add_command(
        commands, "decide", decide, "record which of a run's proposals to take, leave or reject", details
    )
    parser.add_argument("results", metavar="RESULTS", type=Path, help="the folder of a run of optimize, or of a night")
    parser.add_argument(
        "--take", metavar="LIST", action="append", default=[], help="numbers or names, such as 1,4-6,5-K7M"
    )
    parser.add_argument("--leave", metavar="LIST", action="append", default=[], help="their trips keep today's times")
    text = "not these changes, but their trips may move otherwise"
    parser.add_argument("--reject", metavar="LIST", action="append", default=[], help=text)
    text = "the decisions file; one that exists is added to (default: %(default)s)"
    parser.add_argument("--to", metavar="FILE", type=Path, default="decisions.toml", help=text)

    parser = add_command(
        commands, "evaluate", evaluate, "score a timetable, and list its worst connections and near misses"
    )
    parser.add_argument("feed", metavar="FEED", help=FEED_HELP)
    _add_results(
        parser,
        "outputs/evaluation",
        (*SEARCH_ONLY, "--running-times", "--max-shift", "--max-moved", "--clock-face", "--free-form"),
    )

    text = "score two versions of a feed, and list the rules that the second breaks"
    parser = add_command(commands, "compare", compare, text)
    parser.add_argument("before", metavar="BEFORE", help=FEED_HELP)
    parser.add_argument("after", metavar="AFTER", help="another version of it")
    text = "a holds.csv: in AFTER, drivers also wait as it lists"
    parser.add_argument("--with-holds", metavar="FILE", type=Path, help=text)
    _add_results(parser, "outputs/comparison", SEARCH_ONLY)

    details = "A workbook brings its run's settings. --config replaces them, and other flags win over both."
    parser = add_command(
        commands,
        "apply",
        apply,
        "check the proposals and edits that a scheduler has chosen, and write the feed",
        details,
    )
    parser.add_argument("feed", metavar="FEED", help="the feed that the changes were made for, not the revised one")
    parser.add_argument(
        "changes", metavar="CHANGES", type=Path, help="a run's changes.xlsx or changes.csv, or a decisions file"
    )
    chosen = "take just these shifts and holds, such as 1-10,5-K7M, whatever the workbook's yes/no columns say"
    parser.add_argument("--proposals", metavar="LIST", help=chosen)
    parser.add_argument("--allow-breaches", action="store_true", help="write the feed even if it breaks the rules")
    parser.add_argument("--mend", action="store_true", help="also make the least further moves that keep the rules")
    _add_results(parser, "outputs/applied", tuple(set(SEARCH_ONLY) - {"--write-transfers", "--holds"}))

    text = "optimize a feed under several settings, and show them side by side"
    details = (
        "By default: shifts of 2, 5 and 10 minutes, clock-face, free-form, and the best 10, 25 and 50 percent of trips."
    )
    parser = add_command(commands, "scenarios", scenarios, text, details)
    parser.add_argument("feed", metavar="FEED", help=FEED_HELP)
    own = "a TOML file of settings to lay over the others, in place of the default scenarios; repeat it for each"
    parser.add_argument("--scenario", metavar="FILE", type=Path, action="append", default=[], help=own)
    _add_decisions(parser)
    _add_results(parser, "outputs/scenarios")

    parser = add_command(
        commands, "init", init, "write a commented settings file with a feed's routes, days and main zones"
    )
    parser.add_argument("feed", metavar="FEED", help=FEED_HELP)
    parser.add_argument("--out", metavar="FILE", type=Path, default="syncbus.toml", help="default: %(default)s")


def _add_decisions(parser: argparse.ArgumentParser) -> None:
    text = "keep what is taken and left in this decisions file or edited workbook, and plan the rest"
    parser.add_argument("--decisions", dest="decisions.file", metavar="FILE", type=Path, help=text)


def _add_results(parser: argparse.ArgumentParser, out: str, without: tuple[str, ...] = ()) -> None:
    parser.add_argument("--out", metavar="DIR", type=Path, default=out, help="default: %(default)s")
    add_settings(parser, without)


def optimize(options: argparse.Namespace) -> None:
    settings = settings_from(options)
    cores = settings.search.cores
    with progress_bars() as say, workers_ahead(cores) as pool, compiling_ahead(cores, say):
        from pipeline.export.terminal import closing_lines
        from pipeline.jobs.optimize import optimize_source

        summary = optimize_source(options.feed, options.out, settings, pool)
    show(*closing_lines(summary, options.out))


def decide(options: argparse.Namespace) -> None:
    from pipeline.jobs.decide import record_decisions

    take, leave, reject = (",".join(each) for each in (options.take, options.leave, options.reject))
    recorded = record_decisions(options.results, take, leave, options.to, reject)
    show(*recorded.lines, f"To plan the rest, give optimize the same feed and settings, and --decisions {options.to}")


def evaluate(options: argparse.Namespace) -> None:
    settings = settings_from(options)
    from pipeline.export.terminal import evaluation_lines
    from pipeline.jobs.evaluate import evaluate_feed

    with progress_bars():
        summary = evaluate_feed(options.feed, options.out, settings)
    show(*evaluation_lines(summary, options.out))


def compare(options: argparse.Namespace) -> None:
    settings = settings_from(options)
    from pipeline.export.terminal import comparison_lines
    from pipeline.jobs.evaluate import compare_feeds

    with progress_bars():
        summary = compare_feeds(options.before, options.after, options.out, settings, options.with_holds)
    show(*comparison_lines(summary, options.out))


def apply(options: argparse.Namespace) -> None:
    from pipeline.export.terminal import applied_lines
    from pipeline.jobs.apply import Leeway, apply_file

    flags, leeway = flagged_settings(options), Leeway(options.allow_breaches, options.mend)
    with progress_bars():
        summary = apply_file(
            options.feed, options.changes, options.out, options.config, flags, options.proposals, leeway
        )
    show(*applied_lines(summary, options.out))


def scenarios(options: argparse.Namespace) -> None:
    base = settings_from(options)
    from pipeline.export.report.scenarios import scenario_lines
    from pipeline.export.terminal import warning_lines
    from pipeline.jobs.scenarios import run_scenarios
    from pipeline.settings.scenarios import choose_scenarios

    with progress_bars() as say, compiling_ahead(base.search.cores, say):
        summaries = run_scenarios(options.feed, options.out, choose_scenarios(base, options.scenario))
    warnings = dict.fromkeys(line for summary in summaries.values() for line in warning_lines(summary))
    show(*warnings, *scenario_lines(summaries, options.out))


def init(options: argparse.Namespace) -> None:
    if options.out.exists():
        raise InputError(f"{options.out} exists already; remove it, or name another file with --out")

    from pipeline.export.starter import starter_settings
    from pipeline.gtfs.feed import read_feed

    feed = read_feed(options.feed)
    text = starter_settings(feed)
    try:
        options.out.parent.mkdir(parents=True, exist_ok=True)
        options.out.write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"cannot write {options.out}: {(error.strerror or str(error)).lower()}") from None
    source = feed.name if feed.name == options.feed else "URL"  # The name leaves out a query or a password.
    show(f"Wrote {options.out}. Edit it, then run:")
    show(f"  syncbus optimize {source} --config {options.out} --out results")
