"""What is planned: the problem, the timetable and its cost, as arrays that kernels read."""
