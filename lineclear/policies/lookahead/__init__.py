"""The `lookahead` policy: timed routes, improved by search and backed by the oracle."""

from lineclear.policies.lookahead.policy import Lookahead

__all__ = ["Lookahead"]
