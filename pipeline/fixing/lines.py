"""A fix in plain words: the connection today, and each way to mend it."""

from pipeline.fixing.ways import Way
from pipeline.network.words import TripWords
from pipeline.plurals import counted, plural
from pipeline.proposals.connections import ConnectionLine
from pipeline.rules.mending import move_lines

WAYS = "fix.txt"
SPARE = "with the minutes to spare beyond the walk and the margin"


def today_lines(lines: list[ConnectionLine], most: int | None = None) -> list[str]:
    said = [f"{line.subject}: {line.before}, {line.when}" for line in lines]
    return _listed(f"Today, {SPARE}", said, most)


def way_lines(words: TripWords, way: Way, most: int | None = None) -> list[str]:
    """What to do, and what becomes of the connection."""
    holds = way.plan.holds
    return [
        *(words.hold(rule, holds.pairs[holds.pairs["rule"] == holds.rules.index(rule)]) for rule in way.holds),
        *_listed("Trips, by today's times", move_lines(words, way.retiming.moves, way.plan.shifts), most),
        *_listed(f"The connection, {SPARE}", [line.said(way.change.before) for line in way.connection], most),
        *(f"Warning: {flaw}" for flaw in way.flaws),
    ]


def way_title(words: TripWords, way: Way) -> str:
    trips, minutes = way.retiming.size
    if not trips:
        return "a hold, with no new times"
    of_trips = words.network.trips.route.to_numpy()[[each.trip for each in way.retiming.moves]]
    routes = dict.fromkeys(words.route_names[of_trips])
    moved = (
        f"move {counted(trips, 'trip')} of {plural(len(routes), 'route')} {', '.join(routes)}, by {minutes} min in all"
    )
    return f"a hold, and {moved}" if way.holds else moved


def _listed(title: str, items: list[str], most: int | None) -> list[str]:
    shown = items[:most]
    if len(items) > len(shown):
        shown.append(f"and {len(items) - len(shown):,} more, in {WAYS}")
    return [f"{title}:", *(f"  {item}" for item in shown)] if items else []
