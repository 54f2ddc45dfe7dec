"""The job of `syncbus apply`: check edited changes against the rules, then write and score the feed."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.decisions.changes import Changes, edited_plan, read_changes
from pipeline.decisions.choice import Wanted
from pipeline.decisions.decisions import Decisions
from pipeline.decisions.file import check_whole, read_decision_file
from pipeline.decisions.names import Names
from pipeline.decisions.shape_flaws import shape_flaws
from pipeline.errors import Flaws, InputError, InvalidFeedError
from pipeline.export.decision_figures import TROUBLES
from pipeline.export.folder import check_results, staged
from pipeline.export.summary import Summary
from pipeline.jobs.baseline import Baseline, build_baseline, read_source
from pipeline.jobs.bound import holdable_of, without_withdrawn
from pipeline.jobs.delivery import deliver
from pipeline.jobs.own_changes import Applied, checked
from pipeline.jobs.taken import taken_of
from pipeline.network.plan import Plan
from pipeline.planning.hold_terms import HoldTerms
from pipeline.planning.revision import revision_of
from pipeline.settings import Settings, SettingsSource, load_settings
from pipeline.tables.urls import is_url, source_name


class Leeway(NamedTuple):
    """What to do about changes that break a rule."""

    allows_breaches: bool = False
    mends: bool = False


STRICT = Leeway()


class _Origin(NamedTuple):
    path: Path
    lacks_settings: bool


def settings_for(changes: Changes, config: SettingsSource, flags: Mapping[str, Any]) -> Settings:
    """A workbook brings its run's settings. `config` replaces them, and `flags` win over both."""
    settings = (
        load_settings(config, flags) if config else load_settings(changes.settings, flags, origin=str(changes.path))
    )
    others = settings.input.connect_to
    if not (config or flags.get("input.connect_to")) and any(map(is_url, others)):
        again = " ".join(f"--connect-to {source_name(other)}" for other in others)
        raise InputError(f"{changes.path} keeps no key of a URL; give each address again, in full: {again}")
    return settings


def apply_file(
    source: str | Path,
    path: Path,
    out: Path,
    config: SettingsSource,
    flags: Mapping[str, Any],
    proposals: Wanted | None = None,
    leeway: Leeway = STRICT,
) -> Summary:
    """The scheduler has the last word: changes are written even if riders lose by them."""
    if path.suffix.lower() != ".toml":
        changes = read_changes(path, proposals)
        return _apply_changes(source, changes, out, settings_for(changes, config, flags), leeway)
    if proposals is not None:
        raise InputError(f"{path} is a decisions file, which has made its choice of proposals; leave out --proposals")
    settings, decisions = load_settings(config, flags), read_decision_file(path)
    check_whole(path, ())
    check_results(out, "apply", settings, [source, path])
    return apply_decisions(build_baseline(read_source(source), settings), decisions, path, out, settings, leeway)


def apply_decisions(
    baseline: Baseline, decisions: Decisions, path: Path, out: Path, settings: Settings, leeway: Leeway = STRICT
) -> Summary:
    """Just what the file at `path` takes."""
    taken = taken_of(decisions, holdable_of(baseline, settings))
    rulings = [*taken.trips, *taken.holds]
    plan, applied = checked(baseline, taken.plan.without_holds(), taken.decided, leeway.mends)
    flaws = Flaws()
    for state, message in TROUBLES.items():
        examples = [f"{each.decision}; {each.why}" for each in rulings if each.state == state]
        flaws.note(f"decision_{state.replace(' ', '_')}", message, examples)
    applied = replace(applied, warnings=flaws, names=Names.decided(baseline.network, rulings))
    return _written(baseline, plan, taken.terms, applied, out, settings, leeway, _Origin(path, True))


def _apply_changes(source: str | Path, changes: Changes, out: Path, settings: Settings, leeway: Leeway) -> Summary:
    check_results(out, "apply", settings, [source, changes.path])
    baseline = build_baseline(read_source(source), settings)
    edited = edited_plan(changes, baseline.network)
    plan, applied = checked(baseline, edited.plan, None, leeway.mends)
    holds = tuple(changes.holds[number].rule for number in changes.taken if number in changes.holds)
    left = tuple(changes.holds[number].rule for number in changes.left_out if number in changes.holds)
    terms = HoldTerms(settings.holds, taken=holds, left=left, closed=True)
    names = Names(edited.names, {hold.rule: hold.name for hold in changes.holds.values()})
    taken = [each for each in changes.taken if each not in changes.holds]
    applied = replace(applied, warnings=edited.flaws, proposals=taken, names=names)
    return _written(
        baseline, plan, terms, applied, out, settings, leeway, _Origin(changes.path, changes.settings is None)
    )


def _written(
    baseline: Baseline,
    plan: Plan,
    terms: HoldTerms,
    applied: Applied,
    out: Path,
    settings: Settings,
    leeway: Leeway,
    origin: _Origin,
) -> Summary:
    if applied.breaches and not leeway.allows_breaches:
        remedy = "Mend the changes, or add --allow-breaches to write the feed as it is."
        raise InputError(_refusal(origin, applied, "so nothing was written", remedy))
    baseline = without_withdrawn(baseline, settings, terms)
    revision = revision_of(baseline.model, baseline.rulebook, settings.search, plan, terms)
    revision = replace(revision, reason="the changes move no trip" if plan.keeps_times else None)
    spoiled = shape_flaws(baseline.network, baseline.rulebook, 60 * plan.shifts)
    try:
        with staged(out) as folder:
            return deliver(
                baseline, revision, settings, folder, replace(applied, warnings=[*applied.warnings, *spoiled])
            )
    except InvalidFeedError as error:
        if not applied.breaches:
            raise
        why = f"and the feed would be invalid GTFS, with {error.found}. So even --allow-breaches writes nothing"
        raise InputError(_refusal(origin, applied, why, "Mend the changes.")) from None


def _refusal(origin: _Origin, applied: Applied, why: str, remedy: str) -> str:
    lines = [f"{origin.path} breaks the rules, {why}:", *(f"  {breach}" for breach in applied.breaches)]
    if origin.lacks_settings:
        lines.append("This file does not hold its run's settings. If they were not the defaults, give them again.")
    if (mend := applied.mend) and mend.breaches != applied.breaches:
        lines.append(f"These further moves mend {'some of it' if mend.breaches else 'it'}; to make them, add --mend:")
        lines += [f"  {line}" for line in mend.lines]
    return "\n".join([*lines, remedy])
