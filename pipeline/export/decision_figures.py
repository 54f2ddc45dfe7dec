"""The key `decisions` of `summary.json`: what became of each decision, and how each proposal can become one."""

from typing import Any

from pipeline.decisions.decisions import Decisions, State
from pipeline.errors import Flaw, Flaws
from pipeline.export.figures import Part

Line = dict[str, Any]
"""A decision, as its file has it."""

TROUBLES: dict[State, str] = {
    "changed": "the timetable has changed under a decision",
    "overruled": "a decision is overruled",
    "unfit": "a decision no longer fits the feed",
    "against the rules": "a decision cannot hold with the rules, and is set aside",
}


class RulingFigures(Part):
    """`trips` counts those that the decision binds."""

    kind: str
    decision: Line
    words: str
    state: State
    why: str
    trips: int


class NewProposal(Part):
    """A proposal that is new. `trips` and `holds` are the decisions that take it, and `needs` names new ones alone."""

    proposal: int
    name: str = ""
    needs: list[int]
    required: bool
    minutes_saved_a_journey: float
    edits: int
    trips: list[Line]
    holds: list[Line]

    @property
    def decisions(self) -> Decisions:
        return Decisions.model_validate({"trips": self.trips, "holds": self.holds}).answered("take", self.name)


class DecisionFigures(Part):
    """`taken` lists the proposals that were taken before this run. `version` is that of a decisions file.

    `names` has the number of each name. What was taken before is one proposal, and has the names of its parts.
    """

    version: int
    file: str | None
    only_taken: bool
    made: list[RulingFigures]
    taken: list[int]
    new: list[NewProposal]
    names: dict[str, int] = {}

    @property
    def undecided(self) -> list[NewProposal]:
        """What the rules require comes back by itself."""
        return [each for each in self.new if not each.required]

    @property
    def decisions(self) -> Decisions:
        lines = {kind: [each.decision for each in self.made if each.kind == kind] for kind in ("trips", "holds")}
        return Decisions.model_validate(lines)

    def warnings(self) -> list[Flaw]:
        flaws = Flaws()
        for state, message in TROUBLES.items():
            examples = [f"{each.words}; {each.why}" for each in self.made if each.state == state]
            flaws.note(f"decision_{state.replace(' ', '_')}", message, examples)
        return flaws
