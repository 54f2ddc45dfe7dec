"""How much input Syncbus takes. Each limit is checked before the memory for it is spent."""

from pipeline.errors import InputError

MOST_BYTES = 2 * 10**9
"""Of a feed, unpacked."""

MOST_OWN_FILE_BYTES = 200 * 10**6
"""Of a user's table, workbook (unpacked), duties (unpacked), GeoJSON or settings."""

MOST_VISITS_A_TABLE = 50_000_000
MOST_VISITS = 100_000_000
MOST_TRIPS_PERFORMED = 5_000_000
"""Tables of observations are read a part at a time, so they may be longer than others."""

MOST_DUTY_ROWS = 1_000_000
MOST_FILES = 10_000
MOST_ROWS = 20_000_000
MOST_CELLS = 400_000_000
MOST_WALKS = 10_000_000
MOST_SERVICE_DAYS = 36_525
MOST_DAY_TYPES = 4_000

REMEDY = "split it by region or by period"


def check_limit(amount: float, limit: int, name: str, what: str, remedy: str = REMEDY) -> None:
    if amount > limit:
        raise InputError(f"{name} has {amount:,.0f} {what}, and the limit is {limit:,}; {remedy}")
