"""What riders gain, in a few lines of plain words."""

from typing import Any

from pipeline.evaluation.savings import about, in_seconds, seconds
from pipeline.export.headline import headline, riders_helped, savings_of
from pipeline.export.rider_figures import RiderFigures
from pipeline.export.summary import Summary

LATE = "ten minutes or more behind their plan"


def replay_lines(summary: Summary, changed: bool) -> list[str]:
    if not (seen := summary.observations) or not (replay := seen.replay):
        return []
    days = f"{len(seen.held_out_dates)} held out of the fit"
    if not changed:
        missed, late = replay.before.missed_connections_share, replay.before.late_share
        return [f"On real days:        {missed:.1%} of connections missed, {late:.1%} of riders late ({days})"]
    savings = savings_of(summary)
    modelled = savings.figure(replay.modelled_minutes_saved_a_journey)
    saved = f"{savings.amount(replay.minutes_saved_a_journey)} saved, {modelled} modelled"
    late_riders = f"late riders {replay.before.late_share:.1%} before, {replay.after.late_share:.1%} after"
    return [f"On real days:        {saved}; {late_riders} ({days})"]


def gain_lines(summary: Summary) -> list[str]:
    if (riders := summary.riders) is None:
        return []
    before, after, doubt = riders.before, riders.after, riders.range
    said = headline(summary, riders)
    waits = f"{before.wait_minutes_a_transfer:.1f} min before, {after.wait_minutes_a_transfer:.1f} min after"
    missed = f"{before.missed_connections_share:.1%} before, {after.missed_connections_share:.1%} after"
    lines = [
        f"{said[:1].upper()}{said[1:]}.",
        f"Riders helped:       {riders_helped(riders)}",
        *lost_lines(riders),
        f"Saved a journey:     {in_seconds(*doubt.ends)}; volumes {summary.volumes}",
        f"How sure this is:    {doubt.in_words(riders.savings)}",
        f"With a transfer:     {in_seconds(riders.minutes_saved_a_transfer_journey)} saved a journey; "
        f"{riders.transferring_share:.0%} of journeys have one, as modelled",
        f"Late riders:         {before.late_share:.1%} before, {after.late_share:.1%} after ({LATE})",
        f"Wait at a transfer:  {waits}",
        f"Missed connections:  {missed}",
        *replay_lines(summary, changed=True),
    ]
    if counted := riders.counted_transfers:
        waits = f"{counted.wait_minutes_before:.1f} min before, {counted.wait_minutes_after:.1f} min after"
        lines.append(f"Counted transfers:   a wait of {waits}")
    return [*lines, *group_lines(riders), *fit_lines(riders)]


def lost_lines(riders: RiderFigures) -> list[str]:
    if not riders.lost_share:
        return []
    total = f" ({about(riders.lost_share * riders.journeys_a_day)} a day)" if riders.journeys_a_day else ""
    lost = f"{_share(riders.lost_share)}{total} can no longer be made"
    return [
        f"Journeys lost:       {lost}, and {_share(riders.gained_share)} become possible; the savings leave both out",
        *(f"  {area['name']}: {_share(area['lost_share'])} of its journeys" for area in riders.areas_losing_journeys),
    ]


def group_lines(riders: RiderFigures) -> list[str]:
    if worse := [f"Fares worse:         {_group_words(group)}" for group in riders.groups if group["fares_worse"]]:
        return worse
    return ["Groups:              none fares clearly worse than everyone else"] if len(riders.groups) > 1 else []


def _group_words(group: dict[str, Any]) -> str:
    """A group that loses every journey has no minutes."""
    parts = []
    if group["lost_share"]:
        lost, others = _share(group["lost_share"]), _share(group["others_lost_share"])
        parts.append(f"loses {lost} of its journeys, and everyone else {others}")
    own, others = group["minutes_saved_a_journey"], group["others_minutes_saved_a_journey"]
    if own is not None and others is not None:
        parts.append(f"saves {in_seconds(own)} a journey, and everyone else {seconds(others)}")
    return f"{group['group']} {'; it '.join(parts)}"


def _share(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def fit_lines(riders: RiderFigures) -> list[str]:
    lines = []
    for each in riders.fit:
        line = f"{f'Fit to {each.record}:':21}{each.fitted_share:.0%} in the right place"
        if each.held_out_share is not None:
            line += f"; of those held out {each.held_out_share:.0%}, against {each.estimate_share:.0%} with no data"
        lines.append(line)
    return lines
