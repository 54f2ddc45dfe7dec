"""`board.html`: one printed page on what a plan does, for those who decide on it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.evaluation.evaluation import Evaluation
from pipeline.export.report.page import write_page
from pipeline.network.words import route_names
from pipeline.proposals.connections import BETTER

LISTED, LISTED_EDITS = 3, 10
LARGE_MINUTES = 10


def write_board(head: dict[str, Any], evaluation: Evaluation | None, names: Mapping[str, str], path: Path) -> None:
    """`head` is the `feed_context` with the summary. `names` are those of the edits' proposals, by the edits' words."""
    context = {**head, "changed": False}
    if evaluation and not evaluation.before.timetable.same_as(evaluation.after.timetable):
        saved = evaluation.by_minutes_saved
        summary, after = head["summary"], evaluation.after.timetable
        network = after.model.network
        connections = summary.change.connections if summary.change else []
        edits = [(names[words], words) for words in summary.instructions] or [
            (names.get(words, each.name), words) for each in summary.proposals for words in each.instructions
        ]
        moved = np.unique(network.trips.route[after.plan.shifts != 0])
        context |= {
            "edits": edits[:LISTED_EDITS],
            "more_edits": len(edits[LISTED_EDITS:]),
            "routes": sorted(set(route_names(network.routes).iloc[moved]), key=lambda name: (len(name), name)),
            "changed": True,
            "made": [row for row in connections if row["kind"] in BETTER][:LISTED],
            "broken": [row for row in connections if row["kind"] not in BETTER][:LISTED],
            "large_minutes": LARGE_MINUTES,
            "large_gain_share": saved[saved.index >= LARGE_MINUTES].sum(),
            "large_loss_share": saved[saved.index <= -LARGE_MINUTES].sum(),
        }
    write_page("board.html", context, None, (), path)
