"""What a run means for riders, in one sentence. The terminal and every page lead with it."""

from pipeline.evaluation.savings import Savings, about
from pipeline.export.rider_figures import RiderFigures
from pipeline.export.summary import Summary

HEADLINE_LOST_SHARE = 0.001


def headline(summary: Summary, riders: RiderFigures) -> str:
    """With no capital and no full stop. The minutes leave lost journeys out, so those come first."""
    doubt = riders.range
    words = "riders neither gain nor lose clearly"
    if doubt.is_clear:
        words = f"riders {riders.savings.effect(*doubt.ends, gains='save', loses='lose')}"
    if riders.lost_share >= HEADLINE_LOST_SHARE:
        gained = f" and {riders.gained_share:.1%} possible" if riders.gained_share >= HEADLINE_LOST_SHARE else ""
        words = f"{riders.lost_share:.1%} of journeys become impossible{gained}; the other {words}"
    if _is_own_choice(summary) and (harms := _harms(riders)):
        gains = doubt.modelled > 0 or not doubt.is_clear
        words += f", {'but' if gains else 'and'} more {' and more '.join(harms)}"
    return words


def savings_of(summary: Summary) -> Savings:
    """How this run's gains are written for people."""
    return summary.riders.savings if summary.riders else Savings()


def riders_helped(riders: RiderFigures) -> str:
    """Such as "1,200 journeys a day get a minute or more shorter, and 400 longer"."""
    better, worse = riders.better_off_share, riders.worse_off_share
    if not (total := riders.journeys_a_day):
        return f"{better:.0%} of journeys get a minute or more shorter, and {worse:.0%} longer"
    shorter = f"{about(better * total)} of {total:,} journeys a day"
    return f"{shorter} get a minute or more shorter, and {about(worse * total)} longer"


def _is_own_choice(summary: Summary) -> bool:
    """A plan of the search alone has passed the test for late riders."""
    is_decided = bool(summary.decisions and summary.decisions.taken)
    return summary.command != "optimize" or is_decided or any(each.required for each in summary.proposals)


def _harms(riders: RiderFigures) -> list[str]:
    shares = {
        "are late": (riders.before.late_share, riders.after.late_share),
        "connections are missed": (riders.before.missed_connections_share, riders.after.missed_connections_share),
    }
    return [
        f"{words} ({after:.1%}, up from {before:.1%})"
        for words, (before, after) in shares.items()
        if after - before >= 0.001
    ]
