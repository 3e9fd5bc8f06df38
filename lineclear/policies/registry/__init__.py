"""Find the policy that a config names, and describe it as data."""

from lineclear._aliases import aliases_in

__getattr__ = aliases_in(__name__)
