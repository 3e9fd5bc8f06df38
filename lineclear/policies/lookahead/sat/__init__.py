"""Exact neighbourhoods: the best that some trains can do while the others keep their runs."""
