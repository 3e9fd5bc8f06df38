"""A tournament's config, its workers and cluster, and the results folder."""

from lineclear._aliases import aliases_in

__getattr__ = aliases_in(__name__)
