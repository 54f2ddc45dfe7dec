"""What riders gain, in a few lines of plain words."""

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
    waits = f"{before.wait_minutes_a_transfer:.1f} min before, {after.wait_minutes_a_transfer:.1f} min after"
    missed = f"{before.missed_connections_share:.1%} before, {after.missed_connections_share:.1%} after"
    better, worse = riders.better_off_share, riders.worse_off_share
    lines = [
        f"Saved a journey:     {saved}; volumes {summary.volumes}",
        f"Late riders:         {before.late_share:.1%} before, {after.late_share:.1%} after ({LATE})",
        f"Wait at a transfer:  {waits}",
        f"Missed connections:  {missed}",
        f"Riders:              {better:.0%} gain a minute or more, and {worse:.0%} lose a minute or more",
        *replay_lines(summary, changed=True),
    ]
    if counted := riders.counted_transfers:
        waits = f"{counted.wait_minutes_before:.1f} min before, {counted.wait_minutes_after:.1f} min after"
        lines.append(f"Counted transfers:   a wait of {waits}")
    return lines
