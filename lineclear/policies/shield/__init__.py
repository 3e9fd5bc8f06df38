"""The shield: any policy, kept out of deadlock by the oracle."""

from lineclear.policies.shield.wrapper import Shield, ShieldError

__all__ = ["Shield", "ShieldError"]
