"""The decisions of a run that cannot hold its feed back, as a night can."""

import json
from contextlib import suppress
from pathlib import Path

from pipeline.decisions.decided import Answers, read_decisions
from pipeline.decisions.decisions import Decisions
from pipeline.decisions.file import check_whole
from pipeline.export.folder import SUMMARY
from pipeline.settings import DecisionSettings


def read_whole_decisions(settings: DecisionSettings, out: Path) -> Answers:
    """Where the feed is to hold only what was taken, a damaged file would withdraw it. `out` may hold the last run."""
    answers = read_decisions(settings.file)
    if settings.file and settings.only_taken and isinstance(answers, Decisions):
        made = []
        with suppress(OSError, ValueError, KeyError):
            made = json.loads((out / SUMMARY).read_bytes())["decisions"]["made"]
        check_whole(settings.file, {each["kind"] for each in made if each["decision"]["decision"] == "take"})
    return answers
