"""Judging timetables by riders and delays that the search never saw."""
