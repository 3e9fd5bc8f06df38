"""The `lookahead` policy: timed routes, improved by search and backed by the oracle."""

from lineclear._aliases import aliases_in

__getattr__ = aliases_in(__name__)
