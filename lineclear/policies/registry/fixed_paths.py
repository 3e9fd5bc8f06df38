"""Policies that assume each train stays on the path they chose, which the shield must respect."""

import logging

_KNOWN = "flatland_baselines.deadlock_avoidance_heuristic."


def keeps_fixed_paths(policy: object) -> bool:
    """Whether the policy, or its class, is known to fail when a train takes another route."""
    kind = policy if isinstance(policy, type) else type(policy)
    return any(base.__module__.startswith(_KNOWN) for base in kind.__mro__)


def announce_hold_only(name: str) -> None:
    logging.getLogger(__name__).warning(
        "%s assumes its own fixed paths, so its shield is hold-only and cannot free a stall; "
        "to silence this, write `shield: hold` or Shield(policy, hold_only=True)",
        name,
    )
