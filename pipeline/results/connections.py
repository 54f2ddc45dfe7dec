"""The connections that the report and the workbook show: those that the sample of riders says enough about."""

import pandas as pd

from pipeline.assessment.assess import Assessment

FEWEST_CHANGES = 10
"""The mean wait of fewer sampled changes than this is mostly noise."""


def well_sampled(connections: pd.DataFrame, assessment: Assessment) -> pd.DataFrame:
    """The `connection_rows` with enough changes in either timetable. A wait with too few is left blank."""
    enough = {
        when: connections[f"transfers_share_{when}"] * len(experience.made) >= FEWEST_CHANGES - 0.5
        for when, experience in (("before", assessment.before), ("after", assessment.after))
    }
    figures = {
        column: connections[column].where(enough[when])
        for when in enough
        for column in (f"wait_minutes_{when}", f"missed_share_{when}")
    }
    return connections.assign(**figures)[enough["before"] | enough["after"]].reset_index(drop=True)
