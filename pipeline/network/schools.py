"""School buses. The bell does not move, so they stay as they are."""

import re

import numpy as np
import pandas as pd

from pipeline.errors import Flaws

SCHOOL_TYPES = (712, 713)
"""Of the extended route types: a school bus, and one that also takes the public."""
SCHOOL_WORDS = re.compile(
    r"\bschool ?(?:bus|service|special|trip|route|run|day|extra)|^schools?\b|\(school\)|\btripper"
    r"|\bscolaire|\bescolar|\bscolastic|\bschulbus|\bschüler|\bskol(?:e)?bus|\bškolní|\bszkoln|スクールバス|通学"
)
"""In a route's name. A mere "High School" may be a place on an ordinary route."""


def note_schools(routes: pd.DataFrame, flaws: Flaws) -> None:
    ids, is_school = routes.route_id.to_numpy(), np.isin(routes.route_type.to_numpy(), SCHOOL_TYPES)
    message = "school routes (route_type 712 and 713) stay as they are, unless given their own max_shift_minutes"
    flaws.note("school_route", message, ids[is_school], "route ")
    names = zip(routes["name"].tolist(), routes.long_name.tolist(), strict=True)
    sounds_so = np.array([any(SCHOOL_WORDS.search(name.lower()) for name in both) for both in names], bool)
    message = "routes that are named as school services may move; freeze the trips that are timed to a bell"
    flaws.note("school_name", message, ids[sounds_so & routes.is_bus.to_numpy() & ~is_school], "route ")
