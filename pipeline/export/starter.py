"""A settings file to start from: the defaults as comments, with a feed's own routes, days and zones as examples."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.gtfs.feed import Feed
from pipeline.network.build import build_network
from pipeline.network.network import Network
from pipeline.network.words import clock
from pipeline.network.zones import Zones, find_zones
from pipeline.printable import CONTROLS, json_text
from pipeline.settings import Section, Settings

MAIN_ZONES = 15
DEFAULTS = Settings()

RULES = {
    "max_shift_minutes": "the most that a trip moves, either way",
    "least_shift_minutes": "a trip stays, or moves by at least this",
    "round_minutes": "with 5, a trip that leaves on a multiple of five minutes still does",
    "headway_change_minutes": "a gap between two trips of a route changes by at most this ...",
    "headway_change_percent": "... and by at most this share of it",
    "layover_minutes": "a layover never falls below this, or below today's if that is shorter",
    "vehicle_hours_growth_percent": "the most that a day's vehicle hours grow",
    "clock_face": "true keeps trips 15, 20, 30 or 60 minutes apart exactly so",
    "free_form": "true lets every trip move on its own, whatever the timetable's shape",
}
WALKING = {
    "radius_metres": "riders walk between stops this close",
    "speed_kmh": "",
    "margin_seconds": "time for a change on top of the walk",
}


def starter_settings(feed: Feed) -> str:
    """As written, the file changes nothing. Each line that starts with "#" and no space is a setting to switch on."""
    network = build_network(feed)
    zones = find_zones(network, DEFAULTS.walking)
    main = _main_zones(network, zones)
    lines = [
        f"## Syncbus settings for {_plain(feed.name)}",
        "## To use a setting, remove the # in front of it, and in front of its [heading].",
        "version = 1",
        "",
        "[rules]",
        *_defaults(DEFAULTS.rules, RULES),
        "#min_headway_minutes = 8  # no gap falls below this; by default there is no such limit",
        "#max_headway_minutes = 60  # no gap grows beyond this; likewise",
        '#max_moved = "25%"  # a count or a share of the trips; by default all may move',
        "#max_edits = 30  # the best result within this many edits; by default each edit only has to pay for itself",
        *_routes(network),
        *_freezes(network),
        *_connections(network, main),
        *_fixed_times(network),
        "",
        "[walking]",
        *_defaults(DEFAULTS.walking, WALKING),
        *_zones(network, main),
        *_days(network),
    ]
    return "\n".join(lines) + "\n"


def _defaults(section: Section, notes: dict[str, str]) -> list[str]:
    return [f"#{name} = {json_text(getattr(section, name))}" + (note and f"  # {note}") for name, note in notes.items()]


def _routes(network: Network) -> Iterator[str]:
    yield ""
    yield "## Each route can have its own greatest shift, headway range and layover."
    counts = np.bincount(network.trips.route, minlength=len(network.routes))
    for route, count in zip(network.routes.itertuples(), counts, strict=True):
        about = _plain(" ".join(dict.fromkeys([route.name, route.long_name])))
        if count and route.is_bus:
            yield f"#[rules.routes.{json_text(route.route_id)}]  # {about}: {count} trips"
            yield f"#max_shift_minutes = {DEFAULTS.rules.max_shift_minutes}"
        elif count:
            yield f"## {json_text(route.route_id)}, {about}: not a bus, so its {count} trips stay"


def _freezes(network: Network) -> Iterator[str]:
    yield ""
    yield "## Trips that match every key of a freeze stay: routes, trips, agencies, days, between, ends."
    yield from ("#[[rules.freeze]]", '#ends = ["first", "last"]  # of each route and direction')
    for route_id in network.routes.route_id.iloc[network.trips.route[network.trips.movable]][:1]:
        yield from ("#[[rules.freeze]]", f"#routes = [{json_text(route_id)}]", '#between = ["07:00", "08:30"]')


def _connections(network: Network, main: pd.DataFrame) -> Iterator[str]:
    for zone in main[main.routes.map(len) > 1].head(1).itertuples():
        yield ""
        yield "## A connection can count for more. To require it, give min_wait_minutes and max_wait_minutes."
        yield "#[[rules.connections]]"
        for key, route in zip(("from_route", "to_route"), zone.routes, strict=False):
            yield f"#{key} = {json_text(network.routes.route_id.iloc[route])}"
        yield f"#at = {json_text(zone.zone_id)}  # {_plain(zone.name)}"
        yield "#weight = 3"


def _fixed_times(network: Network) -> Iterator[str]:
    """The example is an arrival of the commonest day, so it holds as it stands."""
    journeys = network.days[0].vehicle_journeys if network.days else np.zeros(0, np.int64)
    calls = network.column("last_call")[journeys[network.column("timetabled")[journeys]]]
    for call in calls[network.calls.alights[calls]][:1]:
        stop = network.stops.iloc[network.calls.stop[call]]
        yield ""
        yield "## A bus can be made to serve a school bell or a shift. [[rules.leave_after]] has the same keys."
        yield "#[[rules.arrive_by]]"
        yield f"#at = {json_text(stop.stop_id)}  # {_plain(stop['name'])}"
        yield f'#time = "{clock(network.calls.arrival[call] // 300 * 300 + 300)}"'
        yield "#within_minutes = 15"
        yield f'#days = "{network.days[0].name}"'


def _zones(network: Network, main: pd.DataFrame) -> Iterator[str]:
    if main.empty:
        return
    yield ""
    yield "## The main zones, where most routes meet. Any of its stops stands for a zone."
    for zone in main.itertuples():
        routes = ", ".join(dict.fromkeys(network.routes["name"].iloc[zone.routes]))
        yield f"##   {_plain(zone.name)}: routes {_plain(routes)}; stops {', '.join(map(json_text, zone.stop_ids))}"
    stops = main.stop_ids.iloc[0]
    yield from ("#[[walking.times]]", f"#from_stop = {json_text(stops[0])}", f"#to_stop = {json_text(stops[-1])}")
    yield "#minutes = 2"
    yield "## [[zones.add]] makes one zone of stops, [[zones.merge]] joins zones, [[zones.exclude]] bars changes."
    yield from ("#[[zones.exclude]]", f'#stops = [{json_text(main.stop_ids.iloc[-1][0])}]  # or geojson = "FILE"')


def _days(network: Network) -> Iterator[str]:
    if not network.days:
        return
    yield ""
    yield "## Improve only some days: days, dates, or start and end. The feed's day types are:"
    for day in network.days:
        yield f'##   "{day.name}": {len(day.dates)} dates from {day.dates[0]} to {day.dates[-1]}'
    yield from ("#[calendar]", f'#days = ["{network.days[0].name}"]')


def _main_zones(network: Network, zones: Zones) -> pd.DataFrame:
    """zone_id, name, stop_ids and routes (the busiest first) of the zones with most routes."""
    calls = pd.DataFrame({"stop": network.calls.stop, "route": network.of_calls("route")})
    calls = calls.assign(zone=zones.of_stop[calls.stop]).query("zone >= 0")
    busiest = calls.value_counts(["zone", "route"]).reset_index()
    top = busiest.zone.value_counts().index[:MAIN_ZONES]
    return zones.table.iloc[top].assign(
        stop_ids=pd.Series([network.stops.stop_id[zones.of_stop == zone].tolist() for zone in top], top, object),
        routes=pd.Series([busiest.route[busiest.zone == zone].tolist() for zone in top], top, object),
    )


def _plain(text: str) -> str:
    """Text from a feed must not end the comment that it stands in."""
    return " ".join(CONTROLS.sub(" ", text).split())
