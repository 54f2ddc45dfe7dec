"""A made-up town whose names a page or a spreadsheet could mistake for code."""

from tests.town import TINY, Town

SCRIPT = "</script><script>alert(1)</script>"
FORMULA = "=1+1"
JAPANESE = "東室蘭駅"
ARABIC = "محطة القطار"
MARKUP = "<b>R&amp;D</b>"

SETTINGS = {**TINY, "rules": {"max_shift_minutes": 8}}


def oddly_named_town():
    """Hourly buses reach the hub at :20, and just miss the trains of :18. One bus works them all.

    Its trips have ids that a spreadsheet would run or rewrite. The last train leaves at 16:18.
    """
    town = Town().route("bus", route_short_name=FORMULA).route("train", 2, route_short_name=MARKUP)
    town.tables["agency"][0]["agency_name"] = SCRIPT
    for stop_id, east, name in (("A", -3000, JAPANESE), ("hub", 0, SCRIPT), ("B", 3000, ARABIC)):
        town.stop(stop_id, east, 0, stop_name=name)
    for number, trip_id in enumerate(["=A1", "'quoted", "007", "1e5", "-4", "<r>x</r>", "t6", "t7"]):
        town.trip(trip_id, "bus", "A 08:00, hub 08:20", later=60 * number, block_id="one")
    return town.line("train", "hub 08:18, B 08:50", every=60, count=9)
