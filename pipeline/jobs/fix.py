"""The job of `syncbus fix`: mend one connection with the least change, and touch nothing else."""

from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from pipeline.errors import Flaws, InputError
from pipeline.evaluation.savings import Savings
from pipeline.export.change_figures import change_figures
from pipeline.export.change_lines import WORSE, cost_lines, effect_groups, effect_lines, gain_line, listed
from pipeline.export.folder import SUMMARY, check_results, staged
from pipeline.export.headline import savings_of
from pipeline.export.summary import Summary
from pipeline.fixing.lines import WAYS, today_lines, way_lines, way_title
from pipeline.fixing.request import check_names
from pipeline.fixing.ways import MOST_WAYS, Fix, Way
from pipeline.jobs.baseline import Baseline, build_baseline, read_source
from pipeline.jobs.delivery import deliver
from pipeline.jobs.own_changes import teller_of
from pipeline.network.plan import Plan
from pipeline.planning.hold_terms import NO_HOLDING, HoldTerms
from pipeline.planning.revision import revision_of
from pipeline.printable import printable
from pipeline.rules.rulebook import build_rules
from pipeline.settings import Settings
from pipeline.settings.rules import Connection

TRIPS_SHOWN, LINES_SHOWN = 6, 2
EFFORT_SHARE = 0.25
"""Of a search's. A fix touches few journeys, so a smaller sample measures it as well as a larger one does a search."""
NOTHING_TO_MEND = "each trip that can make the connection has that wait today"


@dataclass(frozen=True)
class Fixed:
    """`lines` tell of each way."""

    summary: Summary
    lines: list[str]


def fix_connection(source: str | Path, connection: Connection, out: Path, settings: Settings, way: int = 1) -> Fixed:
    """Writes the `way` with this number. The first is the best retiming."""
    check_results(out, "fix", settings, [source])
    baseline = build_baseline(read_source(source), settings)
    network = baseline.network
    check_names(network, baseline.model.zones, connection)
    fix = Fix(teller_of(baseline), connection, settings)
    today = today_lines(fix.today(), 2 * TRIPS_SHOWN)
    ways, notes = _ways(baseline, fix, today)
    if not 1 <= way <= len(ways):
        raise InputError(f"--way cannot be {way}: there {'is one way' if len(ways) == 1 else f'are {len(ways)} ways'}")

    def told(savings: Savings, in_full: bool) -> list[str]:
        if ways[0].plan == Plan.unchanged(network):
            return [*today, "", f"Nothing is changed: {NOTHING_TO_MEND}."]
        parts = [_way_lines(fix, each, number, savings, in_full) for number, each in enumerate(ways, 1)]
        return [*chain(*parts), *notes, f"Way {way} is written."]

    with staged(out) as folder:
        summary = _deliver(baseline, fix, ways[way - 1], folder)
        text = printable(*told(savings_of(summary), in_full=True), "")
        (folder / WAYS).write_text(text, encoding="utf-8", errors="backslashreplace")
    return Fixed(summary, told(savings_of(summary), in_full=False))


def _way_lines(fix: Fix, way: Way, number: int, savings: Savings, in_full: bool) -> list[str]:
    words, figures = fix.teller.words, change_figures(way.change)
    asked = {line.said(way.change.before) for line in way.connection}
    figures.connections = [row for row in figures.connections if row["words"] not in asked]
    lines = [gain_line(figures, savings), *way_lines(words, way, None if in_full else TRIPS_SHOWN)]
    if in_full:
        lines += effect_lines(figures, None)
    else:
        lines += [*listed(WORSE, effect_groups(figures)[WORSE], LINES_SHOWN, WAYS), *cost_lines(figures)]
    return [f"Way {number}: {way_title(words, way)}", *(f"  {line}" for line in lines), ""]


def _ways(baseline: Baseline, fix: Fix, today: list[str]) -> tuple[list[Way], list[str]]:
    """The retimings and then the hold, with a sentence for a kind of way that there is none of."""
    held = fix.by_holding()
    holds = [] if isinstance(held, str) else [held]
    notes = [f"There is no hold: {held}."] * (not holds)
    try:
        requirement = fix.requirement()
        if not (retimings := fix.by_retiming(requirement, MOST_WAYS - len(holds))):
            # This names the rules that clash.
            build_rules(baseline.network, baseline.model.zones, fix.settings.rules, baseline.duties, [requirement])
            raise InputError(f"{requirement.title} cannot hold beside the connections that the settings require")
    except InputError as error:
        if not holds:
            raise InputError("\n".join([f"{error}.", *notes * bool(today), *today])) from None
        return holds, [f"There is no way by new times alone: {error}."]
    return (retimings[:1] if retimings[0].plan.keeps_times else retimings + holds), notes


def _deliver(baseline: Baseline, fix: Fix, way: Way, folder: Path) -> Summary:
    """A retiming's connection joins the run's settings, so that `apply` holds an edited workbook to it."""
    model, plan, settings = baseline.model, way.plan, fix.settings
    rulebook = fix.rulebook.meeting([way.requirement], plan.shifts)
    rulebook = replace(rulebook, flaws=Flaws([*rulebook.flaws, *fix.flaws, *way.flaws]))
    if plan.holds:
        holds = settings.holds.model_copy(update={"mode": "rely"})
        settings = settings.model_copy(update={"holds": holds})
        terms = HoldTerms(holds, taken=plan.holds.rules, closed=True)
    else:
        rules = settings.rules.model_copy(update={"connections": (*settings.rules.connections, fix.connection)})
        settings = settings.model_copy(update={"rules": rules})
        terms = NO_HOLDING
    search = settings.search.model_copy(update={"effort": EFFORT_SHARE * settings.search.effort})
    revision = revision_of(model, rulebook, search, plan, terms, listed=True)
    revision = replace(revision, reason=NOTHING_TO_MEND if plan == Plan.unchanged(model.network) else None)
    summary = deliver(replace(baseline, rulebook=rulebook), revision, settings, folder)
    summary.command = "fix"
    summary.write(folder / SUMMARY)
    return summary
