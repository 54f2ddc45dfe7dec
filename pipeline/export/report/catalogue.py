"""One numbering of stops, zones, routes and lines for the page, which may show two different networks."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.arrays import grouped
from pipeline.assignment.model import RiderModel
from pipeline.gtfs.feed import Feed
from pipeline.network.network import Network, once_a_network
from pipeline.network.signs import destinations
from pipeline.network.words import route_names

Columns = dict[str, list]
"""A table as the page's scripts read it: a list of values for each column."""

CONNECTION, WAY = ["zone", "from_line", "to_line"], ["from_stop", "to_stop"]
LINE = ["route_id", "direction", "ordinal"]
"""The ordinal tells a route's lines apart where the feed gives no direction."""


@dataclass(frozen=True)
class Catalogue:
    """`stops` and `routes` are indexed by id, and `lines` by LINE. A `zone` goes by the number of its main stop."""

    stops: pd.DataFrame
    routes: pd.DataFrame
    lines: pd.DataFrame
    _numbers: dict[int, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    def stop_numbers(self, network: Network) -> np.ndarray:
        """The page's number for each of a network's stops."""
        return self._numbers_of(network)[0]

    def line_numbers(self, network: Network) -> np.ndarray:
        return self._numbers_of(network)[1]

    def located(self, network: Network, feeder_call: np.ndarray, departure_call: np.ndarray) -> dict[str, np.ndarray]:
        """The CONNECTION and the WAY of each change between two calls."""
        stops, lines = self._numbers_of(network)
        from_stop, to_stop = (stops[network.calls.stop[calls]] for calls in (feeder_call, departure_call))
        from_line, to_line = (lines[network.of_calls("line", calls)] for calls in (feeder_call, departure_call))
        values = self.stops.zone.to_numpy()[from_stop], from_line, to_line, from_stop, to_stop
        return dict(zip([*CONNECTION, *WAY], values, strict=True))

    def tables(self, feed: Feed) -> dict[str, Columns]:
        routes = feed.table("routes")
        colours = dict(zip(routes.text("route_id"), routes.text("route_color"), strict=True))
        colour = self.routes.index.to_series().map(colours).fillna("").astype(str)
        # White is the default of GTFS, and would not show on the map.
        colour = ("#" + colour).where(colour.str.fullmatch("(?i)[0-9a-f]{6}") & (colour.str.lower() != "ffffff"))
        route = self.routes.index.get_indexer(self.lines.index.get_level_values("route_id"))
        return {
            "stops": columns(self.stops[["name", "lon", "lat", "zone", "zone_name"]].round(5)),
            "routes": columns(self.routes[["long_name"]].assign(name=route_names(self.routes), colour=colour)),
            "lines": columns(self.lines.assign(route=route)),
        }

    def _numbers_of(self, network: Network) -> tuple[np.ndarray, np.ndarray]:
        if id(network) not in self._numbers:
            stops = self.stops.index.get_indexer(network.stops.stop_id)
            self._numbers[id(network)] = stops, self.lines.index.get_indexer(_lines(network).index)
        return self._numbers[id(network)]


def catalogue_of(models: Sequence[RiderModel]) -> Catalogue:
    """Where two networks differ on a stop or a line, the first one counts."""
    stops = pd.concat(map(_stops, models)).drop_duplicates("stop_id").set_index("stop_id")
    routes = pd.concat(each.network.routes for each in models).drop_duplicates("route_id").set_index("route_id")
    lines = pd.concat(_lines(each.network) for each in models)
    return Catalogue(
        stops.assign(zone=stops.index.get_indexer(stops.zone_id)), routes, lines[~lines.index.duplicated()]
    )


def _stops(model: RiderModel) -> pd.DataFrame:
    """A station goes with its stops, and a stop in no zone stands for itself."""
    stops, zones = model.network.stops, model.zones
    zone = zones.of_stop.copy()
    stations = stops.station.to_numpy()[zone >= 0]
    zone[stations] = np.where(zone[stations] >= 0, zone[stations], zone[zone >= 0])
    zone_id = np.where(zone >= 0, np.append(zones.table.zone_id.to_numpy(object), "")[zone], stops.stop_id)
    names = dict(zip(zones.table.zone_id, zones.table["name"], strict=True))
    return stops.assign(zone_id=zone_id, zone_name=stops.stop_id.map(names))


@once_a_network
def _lines(network: Network) -> pd.DataFrame:
    """In the network's order, each with where most of its buses go."""
    line, towards = network.column("line"), destinations(network)
    first, sign = grouped(line, pd.factorize(towards, sort=True)[0])
    first = first[np.argsort(np.bincount(sign), kind="stable")[::-1]]
    usual = first[grouped(line[first])[0]]
    lines = pd.DataFrame(
        {
            "route_id": network.routes.route_id.array[network.column("route")[usual]],
            "direction": network.trips.direction_id.array[network.column("trip")[usual]],
            "towards": towards[usual],
        }
    )
    return lines.assign(ordinal=lines.groupby(LINE[:2]).cumcount()).set_index(LINE)


def columns(table: pd.DataFrame) -> Columns:
    """JSON has no NaN, so a missing value becomes None."""
    return {
        str(name): np.where(cells.isna(), np.array(None), cells.to_numpy(object)).tolist()
        for name, cells in table.items()
    }
