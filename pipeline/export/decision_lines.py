"""What became of a scheduler's decisions, in a few lines of plain words."""

from pipeline.decisions.choice import as_ranges
from pipeline.export.summary import Summary
from pipeline.plurals import plural

LISTED = 8


def decision_lines(summary: Summary) -> list[str]:
    """Nothing for a run without decisions."""
    figures = summary.decisions
    if figures is None or not (figures.file or figures.only_taken):
        return []
    troubled = [each for each in figures.made if each.state not in ("kept", "adopted")]
    lines = [f"Decisions:           {len(figures.made) - len(troubled):,} of {len(figures.made):,} kept as written"]
    if adopted := sum(each.state == "adopted" for each in figures.made):
        lines[0] += f"; the source has the times of {adopted:,} already"
    lines += [f"  {each.words[:1].upper()}{each.words[1:]}; {each.why}." for each in troubled[:LISTED]]
    lines += [f"  And {len(troubled) - LISTED:,} more, in the report."] * (len(troubled) > LISTED)
    new = proposal_words([each.proposal for each in figures.new])
    if figures.only_taken:
        return [*lines, f"New, in the report:  {new}; the feed holds only what was taken"]
    return [*lines, f"Taken before:        {proposal_words(figures.taken)}", f"New:                 {new}"]


def proposal_words(numbers: list[int] | set[int]) -> str:
    return f"{plural(len(numbers), 'proposal')} {as_ranges(numbers)}" if numbers else "no proposal"
