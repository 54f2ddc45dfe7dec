"""The tables and maps of where riders gain and lose."""

from pathlib import Path

import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.evaluation.evaluation import Evaluation
from pipeline.export.figures import PLACES
from pipeline.export.walks import write_walks
from pipeline.export.zones import write_geojson, zone_table
from pipeline.tables.files import write_csv


def write_rider_files(
    model: RiderModel, evaluation: Evaluation | None, connections: pd.DataFrame, folder: Path
) -> None:
    write_csv(connections, folder / "connections.csv")
    write_walks(model.network, model.zones.walks, folder)
    write_geojson(zone_table(model, connections), folder / "zones.geojson")
    if evaluation and evaluation.areas:
        areas = evaluation.areas.areas.round(PLACES)
        write_csv(areas.drop(columns="geometry"), folder / "areas.csv")
        write_geojson(areas, folder / "areas.geojson")
        write_csv(evaluation.areas.groups.round(PLACES), folder / "groups.csv")
