"""The connections that the report and the workbook show: those that the sample of riders says enough about."""

import pandas as pd

from pipeline.assessment.assess import Assessment, Experience
from pipeline.assessment.connections import KEYS, describe

FEWEST_CHANGES = 10
"""The mean wait of fewer sampled changes than this is mostly noise."""


def well_sampled(connections: pd.DataFrame, assessment: Assessment) -> pd.DataFrame:
    """The `connection_rows` with enough changes in either timetable. A wait with too few is left blank."""
    keys = pd.MultiIndex.from_frame(connections[KEYS])
    enough = {
        when: _sampled_changes(experience).reindex(keys, fill_value=0).to_numpy() >= FEWEST_CHANGES
        for when, experience in (("before", assessment.before), ("after", assessment.after))
    }
    figures = {
        column: connections[column].where(enough[when])
        for when in enough
        for column in (f"wait_minutes_{when}", f"missed_share_{when}")
    }
    return connections.assign(**figures)[enough["before"] | enough["after"]].reset_index(drop=True)


def _sampled_changes(experience: Experience) -> pd.Series:
    pairs = experience.made.groupby(["feeder_call", "departure_call"], as_index=False).size()
    return describe(experience.timetable.study, pairs).groupby(KEYS)["size"].sum()
