"""What a revised timetable must keep, and the check that it does."""
