"""The connection to mend, as the flags of `syncbus fix` give it."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from pipeline.errors import InputError
from pipeline.network.network import Network
from pipeline.network.periods import days_called
from pipeline.network.zones import Zones, named_stops
from pipeline.rules.named_connections import journeys_meant
from pipeline.settings.loading import first_fault, reason_of
from pipeline.settings.rules import Connection

TITLE = "the connection"
REMEDY = "Widen --wait, raise --max-shift, or narrow the connection with --between, --days or --for-each departure"
FLAGS = {"from_route": "--from", "to_route": "--to", "min_wait_minutes": "--wait", "max_wait_minutes": "--wait"}
DASH = r"\s*(?:[-\u2010-\u2015\u2212]|\bto\b)\s*"
MINUTES = r"\d+(?:[.,]\d+)?"


def read_request(values: Mapping[str, Any], wait: str) -> Connection:
    """`values` has keys of `rules.connections`. `wait` is such as "2-6", or "6" for up to six minutes."""
    found = re.fullmatch(rf"(?:({MINUTES}){DASH})?({MINUTES})(?:\s*min(?:ute)?s?)?", wait.strip())
    if not found:
        raise InputError(f'--wait cannot be "{wait}": write the least and the most minutes, such as 2-6')
    least, most = (text and float(text.replace(",", ".")) for text in found.groups())
    if least and most is not None and float(least) > float(most):
        raise InputError(f'--wait cannot be "{wait}": write the least minutes first, such as 2-6')
    given = {key: value for key, value in values.items() if value is not None}
    for key in {"between", "days"} & set(given):
        given[key] = re.sub(DASH, "-", given[key])
    try:
        return Connection.model_validate({**given, "min_wait_minutes": least, "max_wait_minutes": most})
    except ValidationError as error:
        fault = first_fault(error)
        key = str(fault["loc"][0])
        reason = "write two times, such as 17:30-19:30" if key == "between" else reason_of(fault)
        flag = FLAGS.get(key, f"--{key.replace('_', '-')}")
        raise InputError(f'{flag} cannot be "{values.get(key, wait)}": {reason}') from None


def check_names(network: Network, zones: Zones, connection: Connection) -> None:
    """A name that the feed lacks is refused under its flag."""
    journeys_meant(network, connection.from_route, connection.from_direction, ("--from", "--from-direction"))
    journeys_meant(network, connection.to_route, connection.to_direction, ("--to", "--to-direction"))
    days_called(network, connection.days, "--days")
    for name in connection.at:
        named_stops(network, zones, name, "--at")
