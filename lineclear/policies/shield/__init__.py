"""The shield: any policy, kept out of deadlock by the oracle."""

from lineclear._aliases import aliases_in

__getattr__ = aliases_in(__name__)
