"""Two timetables compared by riders and delays that the search never saw."""
