"""Compiled search, which finds plans and learns cores."""
