"""Let go of finished envs, which the caches on Flatland's methods would keep for good."""

import sys

_CACHING_CLASSES = (
    ("flatland.envs.rail_env", "RailEnv"),
    ("flatland.envs.rail_grid_transition_map", "RailGridTransitionMap"),
    ("flatland.envs.grid.rail_env_grid", "RailEnvTransitions"),
)


def clear_caches() -> None:
    """Call this after each episode. Envs that are still in use only have to refill the caches."""
    for module, name in _CACHING_CLASSES:
        if module in sys.modules:
            for owner in getattr(sys.modules[module], name).__mro__:
                for method in vars(owner).values():
                    if hasattr(method, "cache_clear"):
                        method.cache_clear()
