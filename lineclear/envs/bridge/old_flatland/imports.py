"""Import a user's module, whose own imports may be of names that only 4.2 has."""

from importlib import import_module
from types import ModuleType

from lineclear.envs.bridge.old_flatland.scope import flatland_4_2


def import_users_module(name: str) -> ModuleType:
    """As `import_module`. The names are lent only if it fails without, as that imports Flatland."""
    try:
        return import_module(name)
    except (ImportError, AttributeError, TypeError) as error:
        if not any(word in str(error) for word in ("flatland", "EnvAgent", "set_env", "reset()")):
            raise
    with flatland_4_2():
        return import_module(name)
