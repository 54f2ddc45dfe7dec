"""The page's data on walks: their lines along the streets."""

import pandas as pd
import shapely

from pipeline.assignment.model import RiderModel
from pipeline.export.report.catalogue import Catalogue

NEAREST_DEGREES = 2e-5
"""About two metres."""


def walk_data(model: RiderModel, catalogue: Catalogue, ways: pd.DataFrame) -> dict[str, list[list[float]]]:
    """For rows of the page's two stops, by "FROM-TO": latitudes and longitudes. A straight walk is left out."""
    streets, lines = model.zones.walks.streets, {}
    own = pd.Index(catalogue.stop_numbers(model.network))
    for ends in ways.drop_duplicates().to_numpy(int) if streets else ():
        origin, target = own.get_indexer(ends)
        if streets and min(origin, target) >= 0 and (line := streets.line(origin, target)) is not None:
            points = shapely.get_coordinates(shapely.simplify(shapely.linestrings(line), NEAREST_DEGREES))
            lines[f"{ends[0]}-{ends[1]}"] = points[:, ::-1].round(5).tolist()
    return lines
