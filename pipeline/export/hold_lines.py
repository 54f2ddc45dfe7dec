"""The holds, in a few lines of plain words."""

from pipeline.export.summary import Summary
from pipeline.plurals import counted

TOP_HOLDS = 3


def hold_lines(summary: Summary) -> list[str]:
    if (holds := summary.holds) is None:
        return []
    lines = [f"Waiting today:       {words}" for words in holds.practice]
    lines += [f"Waiting after:       {words}" for words in holds.practice_after or ()]
    if not (holds.if_kept and holds.if_not_kept and holds.confidence_interval):
        return lines
    for each in holds.proposals[:TOP_HOLDS]:
        needs = f"; needs {','.join(map(str, each.needs))}" * bool(each.needs)
        lines.append(f"Proposal {each.proposal}, a hold, {_saves(each.minutes_saved_a_journey, 3)} a journey{needs}")
        lines += [f"  {each.instruction}", f"  Who gains: {each.who_gains}", f"  Who waits: {each.who_waits}"]
    kept = holds.if_kept
    unkept = holds.if_not_kept
    count = len(holds.proposals)
    low, high = holds.confidence_interval
    added = f"{_saves(holds.minutes_saved_a_journey, 2)} more (95% interval {low:.2f} to {high:.2f})"
    lines.append(f"Holds:               {counted(count, 'rule')}, on hold_sheet.html; waiting {added}")
    for title, outlook in (("If drivers wait:", kept), ("If they do not:", unkept)):
        real = outlook.minutes_saved_on_real_days
        saved = f"the plan {_saves(outlook.minutes_saved_a_journey, 2)}" + (
            f" ({real:.2f} on real days)" if real else ""
        )
        lines.append(
            f"{title:21}{saved}; {outlook.late_share:.1%} of riders late; {outlook.on_time_share:.1%} leave on time"
        )
    return lines


def _saves(minutes: float, places: int) -> str:
    return f"{'saves' if minutes >= 0 else 'costs'} {abs(minutes):.{places}f} min"
