"""The holds, in a few lines of plain words."""

from pipeline.export.headline import savings_of
from pipeline.export.hold_figures import MEET_NOTE
from pipeline.export.summary import Summary
from pipeline.plurals import counted

TOP_HOLDS = 3


def hold_lines(summary: Summary) -> list[str]:
    if (holds := summary.holds) is None:
        return []
    lines = [f"Waiting today:       {words}" for words in holds.practice]
    lines += [f"Waiting after:       {words}" for words in holds.practice_after or ()]
    if not (holds.if_kept and holds.if_not_kept and holds.doubt):
        return lines
    savings = savings_of(summary)
    for each in holds.proposals[:TOP_HOLDS]:
        needs = f"; needs {','.join(map(str, each.needs))}" if each.needs else ""
        lines.append(f"Proposal {each.proposal} ({each.name}), a hold, {savings.effect(*each.ends)}{needs}")
        lines += [f"  {each.instruction}", f"  Who gains: {each.who_gains}", f"  Who waits: {each.who_waits}"]
        if each.at_timed_meet:
            lines.append(f"  {MEET_NOTE}")
    rules = counted(len(holds.proposals), "rule")
    lines.append(f"Holds:               {rules}, on hold_sheet.html; waiting {savings.effect(*holds.doubt.ends)}")
    lines.append(f"  {holds.doubt.in_words(savings)}")
    for title, outlook in (("If drivers wait:", holds.if_kept), ("If they do not:", holds.if_not_kept)):
        saved = f"the plan {savings.effect(*outlook.ends)}"
        if (real := outlook.minutes_saved_on_real_days) is not None:
            saved += f" ({savings.figure(real)} on real days)"
        lines.append(
            f"{title:21}{saved}; {outlook.late_share:.1%} of riders late; {outlook.on_time_share:.1%} leave on time"
        )
    return lines
