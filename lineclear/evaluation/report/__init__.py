"""A tournament's results as one offline page, with its tables and figures as files for a paper."""

from lineclear._aliases import aliases_in

__getattr__ = aliases_in(__name__)
