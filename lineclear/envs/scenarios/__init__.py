"""Scenarios: suites, generated maps, saved envs, periodic timetables, and states set up as envs."""

from lineclear._aliases import aliases_in

__getattr__ = aliases_in(__name__)
