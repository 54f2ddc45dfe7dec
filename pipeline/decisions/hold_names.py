"""What a hold's routes and stop are called in another version of the feed."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.decisions.decisions import HoldDecision
from pipeline.network.holds import AND, HoldRule
from pipeline.network.network import Network
from pipeline.network.walks import pairs_within

PARTS = ("route", "stop", "feeder")


def as_called_today(hold: HoldRule | HoldDecision, network: Network, sight_metres: float) -> HoldRule:
    """With the names that its ids now have, as long as those ids still name two routes that meet at the stop.

    Otherwise the ids have been given out anew, and the rule goes by the names that it has. So too where several of
    its names are now other things': one new route can renumber them all, whereas names would need two swaps at once.
    """
    rule = hold.rule if isinstance(hold, HoldDecision) else hold
    given = rule._replace(**{f"{part}_id": getattr(hold, f"{part}_id") for part in PARTS})
    feeders = rule.feeders(set(network.routes["name"]))
    has_ids = bool(given.feeder_id) and AND.join(id_ for id_, _ in feeders) == given.feeder_id
    singles = [
        _renamed(given._replace(feeder_id=id_ if has_ids else "", feeder=name), network, sight_metres)
        for id_, name in feeders
    ]
    names = {part: name for single in singles for part, name in single.items()}
    if "feeder" in names:
        names["feeder"] = AND.join(new.get("feeder", old) for new, (_, old) in zip(singles, feeders, strict=True))
    return rule._replace(**names)


def _renamed(hold: HoldRule, network: Network, sight_metres: float) -> dict[str, Any]:
    """The new names of a rule with one feeder. An id that was not given is blank."""
    rows, names = {}, {}
    for part in PARTS:
        ids, labels = _columns(network, part)
        name, id_ = getattr(hold, part), getattr(hold, f"{part}_id")
        rows[part] = np.flatnonzero(ids == id_ if id_ else (labels == name) | (ids == name))
        if id_ and len(rows[part]) and labels.iloc[rows[part][0]].strip() not in (name.strip(), ""):
            names[part] = labels.iloc[rows[part][0]]
    passed = [part for part in names if (_columns(network, part)[1] == getattr(hold, part)).any()]
    is_one_swap = (names.get("route"), names.get("feeder")) == (hold.feeder, hold.route)
    if not names or (len(passed) > 1 and not is_one_swap):
        return {}
    route_of_call = network.of_calls("route")
    stops, feeders = (np.unique(network.calls.stop[np.isin(route_of_call, rows[part])]) for part in ("route", "feeder"))
    stops = np.intersect1d(stops, rows["stop"])
    near = pairs_within(network.positions[stops], network.positions[feeders], sight_metres)[0]
    return names if len(near) or np.isin(stops, feeders).any() else {}


def passed_names(old: HoldRule, new: HoldRule, network: Network) -> list[str]:
    """In words, the names of the `old` rule that another route or stop has now. Its ids may be what changed places."""
    return [
        f'{part}_id "{getattr(new, f"{part}_id")}" is now called "{getattr(new, part)}", and another "{name}"'
        for part in PARTS
        if (name := getattr(old, part)) != getattr(new, part) and (_columns(network, part)[1] == name).any()
    ]


def _columns(network: Network, part: str) -> tuple[pd.Series, pd.Series]:
    if part == "stop":
        return network.stops.stop_id, network.stops["name"]
    return network.routes.route_id, network.routes["name"]
