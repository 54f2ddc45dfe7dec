"""`walks.csv`: each walk between two stops that riders may change by."""

from pathlib import Path

import pandas as pd

from pipeline.export.folder import WALKS
from pipeline.network.network import Network
from pipeline.network.walks import Walks
from pipeline.tables.files import write_csv


def write_walks(network: Network, walks: Walks, folder: Path) -> None:
    rows, ids = walks.between_stops, network.stops.stop_id.array
    ends = {"from_stop_id": ids[rows.from_stop.to_numpy()], "to_stop_id": ids[rows.to_stop.to_numpy()]}
    figures = {name: rows[name].round().astype("Int64").array for name in ("metres", "seconds")}
    table = pd.DataFrame({**ends, **figures, "source": rows.source.array})
    write_csv(table.sort_values(list(ends), kind="stable"), folder / WALKS)
