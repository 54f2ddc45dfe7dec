"""What riders gain, in a few lines of plain words."""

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
    saved = f"{replay.minutes_saved_a_journey:.2f} min saved, {replay.modelled_minutes_saved_a_journey:.2f} modelled"
    late_riders = f"late riders {replay.before.late_share:.1%} before, {replay.after.late_share:.1%} after"
    return [f"On real days:        {saved}; {late_riders} ({days})"]


def gain_lines(summary: Summary) -> list[str]:
    if (riders := summary.riders) is None:
        return []
    before, after, (low, high) = riders.before, riders.after, riders.confidence_interval
    saved = f"{riders.minutes_saved_a_journey:.2f} min (95% interval {low:.2f} to {high:.2f})"
    transferring = f"{riders.minutes_saved_a_transfer_journey:.2f} min saved a journey"
    modelled = []
    if ends := riders.minutes_saved_range:
        modelled = [f"As modelled:         {saved}, where {riders.transferring_share:.0%} of journeys have a transfer"]
        saved = f"{ends[0]:.2f} to {ends[1]:.2f} min, by how many riders transfer"
    waits = f"{before.wait_minutes_a_transfer:.1f} min before, {after.wait_minutes_a_transfer:.1f} min after"
    missed = f"{before.missed_connections_share:.1%} before, {after.missed_connections_share:.1%} after"
    better, worse = riders.better_off_share, riders.worse_off_share
    lines = [
        f"Saved a journey:     {saved}; volumes {summary.volumes}",
        *modelled,
        f"With a transfer:     {transferring}",
        f"Late riders:         {before.late_share:.1%} before, {after.late_share:.1%} after ({LATE})",
        f"Wait at a transfer:  {waits}",
        f"Missed connections:  {missed}",
        f"Riders:              {better:.0%} gain a minute or more, and {worse:.0%} lose a minute or more",
        *replay_lines(summary, changed=True),
    ]
    if counted := riders.counted_transfers:
        waits = f"{counted.wait_minutes_before:.1f} min before, {counted.wait_minutes_after:.1f} min after"
        lines.append(f"Counted transfers:   a wait of {waits}")
    return [*lines, *group_lines(riders), *fit_lines(riders)]


def group_lines(riders: RiderFigures) -> list[str]:
    worse = [
        f"Fares worse:         {group['group']} saves {group['minutes_saved_a_journey']:.2f} min a journey, "
        f"and everyone else {group['others_minutes_saved_a_journey']:.2f}"
        for group in riders.groups
        if group["fares_worse"]
    ]
    return worse or ["Groups:              none fares clearly worse than everyone else"] * (len(riders.groups) > 1)


def fit_lines(riders: RiderFigures) -> list[str]:
    lines = []
    for each in riders.fit:
        line = f"{f'Fit to {each.record}:':21}{each.fitted_share:.0%} in the right place"
        if each.held_out_share is not None:
            line += f"; of those held out {each.held_out_share:.0%}, against {each.estimate_share:.0%} with no data"
        lines.append(line)
    return lines
