"""Finding the shifts: riders are routed, the timetable is searched, and the riders are routed again."""
