"""What the report's scripts need to know of the riders."""

from typing import Any

from pipeline.evaluation.evaluation import Evaluation
from pipeline.export.summary import Summary


def rider_data(summary: Summary, evaluation: Evaluation) -> dict[str, Any]:
    return {"riders": summary.as_dict()["riders"]}
