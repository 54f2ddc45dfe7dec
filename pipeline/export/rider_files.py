"""The tables and maps of where riders gain and lose."""

from pathlib import Path

import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.evaluation.evaluation import Evaluation
from pipeline.export.figures import PLACES
from pipeline.export.folder import WALKS
from pipeline.export.zones import write_geojson, zone_table
from pipeline.network.network import Network
from pipeline.network.walks import Walks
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


def write_walks(network: Network, walks: Walks, folder: Path) -> None:
    """Each walk between two stops that riders may change by."""
    rows, ids = walks.between_stops, network.stops.stop_id.array
    ends = {"from_stop_id": ids[rows.from_stop.to_numpy()], "to_stop_id": ids[rows.to_stop.to_numpy()]}
    figures = {name: rows[name].round().astype("Int64").array for name in ("metres", "seconds")}
    table = pd.DataFrame({**ends, **figures, "source": rows.source.array})
    write_csv(table.sort_values(list(ends), kind="stable"), folder / WALKS)
