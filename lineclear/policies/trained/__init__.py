"""Trained agents: their file, and playing them without torch."""

from lineclear._aliases import aliases_in

__getattr__ = aliases_in(__name__)
