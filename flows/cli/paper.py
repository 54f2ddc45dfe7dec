"""`syncbus paper`: the model of Elbaz and Elhilali Alaoui (2020), on instance files and on generated instances."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path

from flows.cli.options import Commands, add_command, settings_from
from flows.cli.progress import progress_bars
from flows.showing import show
from pipeline.errors import InputError

TYPE_NAMES = [f"A{number}" for number in range(1, 13)]


def register(commands: Commands) -> None:
    text = "the model of the paper that Syncbus follows"
    parser = commands.add_parser("paper", help=f"run {text}", description=f"Run {text}.")
    subcommands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    parser = _add_command(subcommands, "solve", solve, "solve an instance file and print its departures")
    add: Callable[..., object] = parser.add_argument
    add("instance", metavar="INSTANCE", type=Path, help="a TOML file of lines and zones")
    add("--objective", choices=["paper", "classical"], default="paper", help="default: %(default)s")
    add("--weight", metavar="MINUTES", type=_minutes, help="sum the objectives, a synchronized rider being worth this")
    add("--window", metavar="MINUTES", type=_minutes, help="the longest classical wait (default: 5)")
    add("--solver", dest="search.solver", choices=["coalition", "exact"], help="default: coalition")
    add("--time-limit", dest="search.time_limit_seconds", metavar="SECONDS", type=float, help="stop after this long")

    add = _add_study(subcommands, "table5", table5, "compare no planning, classical and new synchronization", False)
    add("--weight", metavar="MINUTES", type=_minutes, default=10, help="for the weighted sum (default: %(default)s)")

    add = _add_study(subcommands, "front", front, "trade synchronized riders against their waiting", True)
    add("--points", metavar="N", type=int, default=16, help="the most searches for a timetable (default: %(default)s)")

    add = _add_study(subcommands, "buses", buses, "add buses until nobody waits", True)
    add("--tolerance", metavar="MINUTES", type=_minutes, default=0, help="the longest wait (default: %(default)s)")


def _add_study(
    commands: Commands, name: str, run: Callable[[argparse.Namespace], None], text: str, takes_file: bool
) -> Callable[..., object]:
    """A command over generated instances. Returns the way to give it more flags."""
    parser = _add_command(commands, name, run, text)
    add = parser.add_argument
    parser.set_defaults(instance=None)
    if takes_file:
        add("instance", metavar="INSTANCE", nargs="?", type=Path, help="a TOML file, in place of generated instances")
    add("--out", metavar="DIR", type=Path, default=f"outputs/{name}", help="default: %(default)s")
    add("--instances", metavar="N", type=int, default=1, help="of each type (default: %(default)s)")
    add("--types", metavar="TYPE", nargs="+", type=str.upper, choices=TYPE_NAMES, help="default: A1 to A12")
    return add


def _add_command(
    commands: Commands, name: str, run: Callable[[argparse.Namespace], None], text: str
) -> argparse.ArgumentParser:
    parser = add_command(commands, name, run, text)
    add = parser.add_argument_group("search").add_argument
    add("--seed", dest="search.seed", metavar="N", type=int, help="the same seed gives the same result (default: 0)")
    add("--effort", dest="search.effort", metavar="FACTOR", type=float, help="search this many times as much")
    add("--agents", dest="search.agents", metavar="N", type=int, help="agents in the coalition")
    add("--processes", dest="search.processes", metavar="N", type=int, help="default: one for each core")
    add("--asynchronous", dest="search.asynchronous", action="store_const", const=True, help="not reproducible")
    parser.set_defaults(config=None)
    return parser


def _minutes(text: str) -> float:
    try:
        minutes = float(text)
    except ValueError:
        minutes = math.nan
    if not 0 <= minutes <= 1440:
        raise argparse.ArgumentTypeError(f"write minutes from 0 to 1440, such as 7.5, not {text!r}")
    return minutes


def solve(options: argparse.Namespace) -> None:
    search = settings_from(options).search

    from pipeline.jobs.paper import solve_file
    from pipeline.paper.solving import goal_of

    show(*solve_file(options.instance, goal_of(options.objective, options.weight, options.window), search))


def table5(options: argparse.Namespace) -> None:
    from pipeline.jobs.paper import write_table5

    _study(options, write_table5, options.weight)


def front(options: argparse.Namespace) -> None:
    from pipeline.jobs.paper import write_front

    _study(options, write_front, options.points)


def buses(options: argparse.Namespace) -> None:
    from pipeline.jobs.paper import write_buses

    _study(options, write_buses, options.tolerance)


def _study(options: argparse.Namespace, write: Callable[..., list[str]], parameter: float) -> None:
    from pipeline.jobs.paper import Instances

    if options.instance and (options.types or options.instances != 1):
        raise InputError("--types and --instances are for generated instances; give either them or an instance file")
    names = [name for name in TYPE_NAMES if name in (options.types or TYPE_NAMES)]
    inputs = Instances(options.instance, names, options.instances, settings_from(options).search, options.out)
    with progress_bars():
        lines = write(inputs, parameter)
    show(*lines, "", f"The figures and each instance's results are in {options.out}")
