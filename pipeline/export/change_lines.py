"""What a change does and costs, in lines of plain words."""

from pipeline.evaluation.savings import Savings
from pipeline.export.change_figures import ChangeFigures, Effects
from pipeline.proposals.connections import BETTER
from pipeline.rules.breaches import Breach

NOTICED_SHARE = 0.0005
WORSE = "Worse connections"


def gain_line(change: ChangeFigures, savings: Savings) -> str:
    words = f"Riders {savings.effect(change.minutes_saved_a_journey, gains='save', loses='lose')}"
    if len({savings.figure(end) for end in change.range_minutes}) > 1:
        words += f"; under other assumptions they {savings.effect(*change.range_minutes, gains='save', loses='lose')}"
    if abs(change.more_late_share) >= NOTICED_SHARE:
        more = "more" if change.more_late_share > 0 else "fewer"
        words += f". Of 1,000 riders, {1000 * abs(change.more_late_share):.1f} {more} are late"
    if change.lost_share >= NOTICED_SHARE:
        words += f". Of 1,000 journeys, {1000 * change.lost_share:.1f} can no longer be made"
    return f"{words}."


def effect_groups(effects: Effects) -> dict[str, list[str]]:
    """By their titles, each with the lines that matter most first."""
    minutes = [f"{minutes:+,.0f} a day, {days}" for days, minutes in effects.vehicle_minutes.items() if round(minutes)]
    return {
        "Better connections": [row["words"] for row in effects.connections if row["kind"] in BETTER],
        WORSE: [row["words"] for row in effects.connections if row["kind"] not in BETTER],
        "First and last trips": [row["words"] for row in effects.costs if row["kind"].endswith("trip")],
        "Layovers": [row["words"] for row in effects.costs if row["kind"] == "layover"],
        "Gaps": [row["words"] for row in effects.costs if row["kind"] == "gap"],
        "Vehicle minutes": minutes or (["the same"] if effects.vehicle_minutes else []),
    }


def effect_lines(effects: Effects, most: int | None, where: str = "summary.json") -> list[str]:
    """Up to the `most` of each group. The others are `where`."""
    return [line for title, items in effect_groups(effects).items() for line in listed(title, items, most, where)]


def cost_lines(effects: Effects) -> list[str]:
    """The least that a scheduler must know: a first and a last trip, the layover left shortest, and vehicle minutes."""
    firsts, lasts, layovers = (
        [row for row in effects.costs if row["kind"] == kind] for kind in ("first trip", "last trip", "layover")
    )
    cut = sorted(
        (row for row in layovers if row["seconds_after"] < row["seconds_before"]), key=lambda row: row["seconds_after"]
    )
    minutes = [f"Vehicle minutes: {words}." for words in effect_groups(effects)["Vehicle minutes"][:1]]
    return [*(f"{row['words']}." for row in (*firsts[:1], *lasts[:1], *cut[:1])), *minutes]


def breach_lines(breaches: list[Breach], change: ChangeFigures, savings: Savings, most: int) -> list[str]:
    """With the further moves that were made, or that would mend them."""
    lines = listed("Rules broken", [str(breach) for breach in breaches], most)
    if change.mend is None:
        return (
            [*lines, "No moves of other trips within their limits mend all of this."]
            if breaches
            else ["Rules:               all kept"]
        )
    if change.is_mended:
        return [
            *listed("Further moves, made to keep the rules", change.mend.moves, most),
            *(lines or ["Rules:               all kept"]),
        ]
    effect = savings.effect(change.mend.minutes_saved_a_journey, gains="save", loses="lose")
    mends = f"all but {len(change.mend.breaches):,} of the breaches" if change.mend.breaches else "every breach"
    offer = f"They mend {mends}, and with them riders {effect}. To make them, add --mend."
    return [*lines, *listed("The least further moves", change.mend.moves, most), offer]


def listed(title: str, items: list[str], most: int | None, where: str = "summary.json") -> list[str]:
    shown = items[:most]
    if len(items) > len(shown):
        shown.append(f"and {len(items) - len(shown):,} more, in {where}")
    return [f"{title}:", *(f"  {item}" for item in shown)] if items else []
