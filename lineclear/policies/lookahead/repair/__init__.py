"""New times for a timetable that cannot be kept, with the same order at each cell."""
