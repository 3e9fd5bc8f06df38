"""Knots: tight loops in which trains circle for ever, decided by listing their placements."""
