"""What a timetable does to buses and vehicle hours, on the day type where it does the most."""

from dataclasses import dataclass

from pipeline.results.summary import Summary


@dataclass(frozen=True)
class VehicleChange:
    """`hours_share` is None where the feed has no blocks, and so no vehicle hours."""

    buses: int
    hours_share: float | None


def vehicle_change(summary: Summary) -> VehicleChange:
    """The greatest growth on any day type, which is negative only if every day type saves."""
    days = summary.get("vehicles", [])
    return VehicleChange(
        max((day["buses_after"] - day["buses_before"] for day in days), default=0),
        max((day["hours_after"] / day["hours_before"] - 1 for day in days if day["hours_before"]), default=None),
    )
