"""What became of a scheduler's decisions, in a few lines of plain words."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

from pipeline.decisions.choice import as_ranges
from pipeline.plurals import plural

if TYPE_CHECKING:
    from pipeline.export.summary import Summary

LISTED = 8


def decision_lines(summary: "Summary") -> list[str]:
    """Nothing for a run without decisions."""
    figures = summary.decisions
    if figures is None or not (figures.file or figures.only_taken):
        return []
    troubled = [each for each in figures.made if each.state not in ("kept", "adopted")]
    lines = [f"Decisions:           {len(figures.made) - len(troubled):,} of {len(figures.made):,} kept as written"]
    if adopted := sum(each.state == "adopted" for each in figures.made):
        lines[0] += f"; the source has the times of {adopted:,} already"
    lines += [f"  {each.words[:1].upper()}{each.words[1:]}; {each.why}." for each in troubled[:LISTED]]
    if len(troubled) > LISTED:
        lines.append(f"  And {len(troubled) - LISTED:,} more, in the report.")
    new = proposal_words([each.proposal for each in figures.new])
    if figures.only_taken:
        return [*lines, f"New, in the report:  {new}; the feed holds only what was taken"]
    return [*lines, f"Taken before:        {named_words(figures.taken, figures.names)}", f"New:                 {new}"]


def proposal_words(numbers: Collection[int]) -> str:
    return f"{plural(len(numbers), 'proposal')} {as_ranges(numbers)}" if numbers else "no proposal"


def named_words(numbers: Collection[int], names: Mapping[str, int]) -> str:
    """With the first few of their names."""
    own = [name for name, number in names.items() if number in numbers]
    return f"{proposal_words(numbers)} ({name_list(own)})" if own else proposal_words(numbers)


def name_list(names: list[str]) -> str:
    more = f" and {len(names) - LISTED:,} more" if len(names) > LISTED else ""
    return ", ".join(names[:LISTED]) + more
