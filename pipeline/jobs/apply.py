"""The job of `syncbus apply`: check edited changes against the rules, then write and score the feed."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pipeline.decisions.changes import Changes, edited_plan
from pipeline.decisions.names import Names
from pipeline.decisions.shape_flaws import shape_flaws
from pipeline.errors import InputError, InvalidFeedError
from pipeline.export.folder import check_results, staged
from pipeline.export.summary import Summary
from pipeline.jobs.baseline import build_baseline, read_source
from pipeline.jobs.bound import without_withdrawn
from pipeline.jobs.delivery import deliver
from pipeline.jobs.own_changes import Applied, checked
from pipeline.planning.hold_terms import HoldTerms
from pipeline.planning.revision import revision_of
from pipeline.settings import Settings, SettingsSource, load_settings
from pipeline.tables.urls import is_url, source_name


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


def apply_changes(
    source: str | Path, changes: Changes, out: Path, settings: Settings, allow_breaches: bool, mend: bool = False
) -> Summary:
    """The scheduler has the last word: changes are written even if riders lose by them."""
    check_results(out, "apply", settings, [source, changes.path])
    baseline = build_baseline(read_source(source), settings)
    edited = edited_plan(changes, baseline.network)
    plan, applied = checked(baseline, edited.plan, None, mend)
    if applied.breaches and not allow_breaches:
        remedy = "Mend the changes, or add --allow-breaches to write the feed as it is."
        raise InputError(_refusal(changes, applied, "so nothing was written", remedy))
    holds = tuple(changes.holds[number].rule for number in changes.taken if number in changes.holds)
    left = tuple(changes.holds[number].rule for number in changes.left_out if number in changes.holds)
    terms = HoldTerms(settings.holds, taken=holds, left=left, closed=True)
    baseline = without_withdrawn(baseline, settings, terms)
    revision = revision_of(baseline.model, baseline.rulebook, settings.search, plan, terms)
    revision = replace(revision, reason="the changes move no trip" if plan.keeps_times else None)
    flaws = [*edited.flaws, *shape_flaws(baseline.network, baseline.rulebook, 60 * plan.shifts)]
    names = Names(edited.names, {hold.rule: hold.name for hold in changes.holds.values()})
    taken = [each for each in changes.taken if each not in changes.holds]
    applied = replace(applied, warnings=flaws, proposals=taken, names=names)
    try:
        with staged(out) as folder:
            return deliver(baseline, revision, settings, folder, applied)
    except InvalidFeedError as error:
        if not applied.breaches:
            raise
        why = f"and the feed would be invalid GTFS, with {error.found}. So even --allow-breaches writes nothing"
        raise InputError(_refusal(changes, applied, why, "Mend the changes.")) from None


def _refusal(changes: Changes, applied: Applied, why: str, remedy: str) -> str:
    lines = [f"{changes.path} breaks the rules, {why}:", *(f"  {breach}" for breach in applied.breaches)]
    if changes.settings is None:
        lines.append("This file does not hold its run's settings. If they were not the defaults, give them again.")
    if (mend := applied.mend) and mend.breaches != applied.breaches:
        lines.append(f"These further moves mend {'some of it' if mend.breaches else 'it'}; to make them, add --mend:")
        lines += [f"  {line}" for line in mend.lines]
    return "\n".join([*lines, remedy])
