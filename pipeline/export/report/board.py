"""`board.html`: one printed page on what a plan does, for those who decide on it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.evaluation.connections import FELT_MINUTES, GIVEN_UP_SHARE, made_and_broken
from pipeline.evaluation.evaluation import Evaluation
from pipeline.export.report.page import write_page
from pipeline.proposals.instructions import route_names

LISTED, LISTED_EDITS = 3, 10
LARGE_MINUTES = 10


def write_board(head: dict[str, Any], evaluation: Evaluation | None, connections: pd.DataFrame, path: Path) -> None:
    """`head` is the `feed_context` with the summary. `connections` are the `well_sampled` ones."""
    context = {**head, "changed": False}
    if evaluation and not evaluation.before.timetable.same_as(evaluation.after.timetable):
        saved = evaluation.by_minutes_saved
        made, broken = made_and_broken(connections)
        summary, after = head["summary"], evaluation.after.timetable
        network = after.model.network
        edits = summary.instructions or [words for each in summary.proposals for words in each.instructions]
        moved = np.unique(network.trips.route[after.plan.shifts != 0])
        context |= {
            "edits": edits[:LISTED_EDITS],
            "more_edits": len(edits[LISTED_EDITS:]),
            "routes": sorted(set(route_names(network.routes).iloc[moved]), key=lambda name: (len(name), name)),
            "changed": True,
            "made": _list(made),
            "broken": _list(broken),
            "felt_minutes": FELT_MINUTES,
            "given_up_share": GIVEN_UP_SHARE,
            "large_minutes": LARGE_MINUTES,
            "large_gain_share": saved[saved.index >= LARGE_MINUTES].sum(),
            "large_loss_share": saved[saved.index <= -LARGE_MINUTES].sum(),
        }
    write_page("board.html", context, None, (), path)


def _list(connections: pd.DataFrame) -> dict[str, Any]:
    return {
        "count": len(connections),
        "share": connections.share.sum(),
        "rows": connections[:LISTED].to_dict("records"),
    }
