"""One numbering of stops, routes and lines for the page, which may show two different networks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.network.network import Network
from pipeline.proposals.instructions import route_names

Columns = dict[str, list]
"""A table as the page's scripts read it: a list of values for each column."""


@dataclass(frozen=True)
class Catalogue:
    """`stops` and `routes` are indexed by id. `lines` holds pairs of a route_id and a direction_id."""

    stops: pd.DataFrame
    routes: pd.DataFrame
    lines: pd.MultiIndex

    def stop_numbers(self, network: Network) -> np.ndarray:
        """The page's number for each of a network's stops."""
        return self.stops.index.get_indexer(network.stops.stop_id)

    def line_numbers(self, route_ids: Sequence[str], direction_ids: Sequence[str]) -> np.ndarray:
        return self.lines.get_indexer(pd.MultiIndex.from_arrays([route_ids, direction_ids]))

    def tables(self) -> dict[str, Columns]:
        lines = self.lines.to_frame(index=False)
        return {
            "stops": columns(self.stops[["name", "lon", "lat"]].round(5)),
            "routes": columns(self.routes[["long_name"]].assign(name=route_names(self.routes))),
            "lines": columns(lines[["direction"]].assign(route=self.routes.index.get_indexer(lines.route_id))),
        }


def catalogue_of(networks: Sequence[Network]) -> Catalogue:
    stops = pd.concat([network.stops for network in networks]).drop_duplicates("stop_id").set_index("stop_id")
    routes = pd.concat([network.routes for network in networks]).drop_duplicates("route_id").set_index("route_id")
    lines = pd.concat([trip_lines(network) for network in networks]).drop_duplicates()
    return Catalogue(stops, routes, pd.MultiIndex.from_frame(lines))


def trip_lines(network: Network) -> pd.DataFrame:
    """For each trip: route_id and direction."""
    route_ids = network.routes.route_id.array[network.trips.route.to_numpy()]
    return pd.DataFrame({"route_id": route_ids, "direction": network.trips.direction_id.array})


def columns(table: pd.DataFrame) -> Columns:
    """JSON has no NaN, so a missing value becomes None."""
    return {str(name): cells.astype(object).where(cells.notna(), None).tolist() for name, cells in table.items()}
