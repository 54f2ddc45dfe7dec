"""`board.html`: one printed page on what a plan does, for those who decide on it."""

from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.evaluation.connections import FELT_MINUTES, GIVEN_UP_SHARE, made_and_broken
from pipeline.evaluation.evaluation import Evaluation
from pipeline.export.report.page import write_page

LISTED = 5
LARGE_MINUTES = 10


def write_board(head: dict[str, Any], evaluation: Evaluation | None, connections: pd.DataFrame, path: Path) -> None:
    """`head` is the `feed_context` with the summary. `connections` are the `well_sampled` ones."""
    context = {**head, "changed": False}
    if evaluation and not evaluation.before.timetable.same_as(evaluation.after.timetable):
        saved = evaluation.by_minutes_saved
        made, broken = made_and_broken(connections)
        context |= {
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
