"""When the buses really came: TIDES tables and GTFS-Realtime messages, matched to the timetable."""
