"""Riders on one timetable, and what each connection is worth to them."""
