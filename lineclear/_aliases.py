"""Import paths that earlier releases offered. They give the same objects as the public packages.

Nothing in Lineclear itself uses them. `tests/test_interface.py` walks them all.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Old module -> where its names are now -> the names. All paths are below `lineclear`.
_PACKAGES = {
    "envs.scenarios": {"envs": "scenarios_of", "envs.scenarios.scenario": "Scenario"},
    "policies.lookahead": {"policies": "Lookahead"},
    "policies.registry": {"policies": "policy_of", "policies.registry.spec": "BUILT_IN PolicySpec"},
    "policies.shield": {"policies": "Shield ShieldError"},
    "policies.trained": {"policies": "TrainedAgent", "policies.trained.agent": "is_agent"},
    "evaluation.audit": {"evaluation": "Findings examine write_replay"},
    "evaluation.episode": {"evaluation": "play"},
    "evaluation.report": {"evaluation": "write_report"},
    "evaluation.tournament": {"evaluation": "run_tournament"},
}
_GONE = {
    "envs.saved": {"envs": "load_env"},
    "envs.staging": {"envs": "env_of"},
    "evaluation.config": {
        "evaluation": "load_tournament",
        "evaluation.tournament.config": "Tournament",
    },
    "evaluation.outcome": {"evaluation": "judge", "evaluation.episode.outcome": "Judgement"},
    "evaluation.recording": {"evaluation": "Recorder Recording"},
    "evaluation.store": {"evaluation": "load_results", "evaluation.tournament.store": "Results"},
}


def aliases_in(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of an old module, or of the package that has taken its name."""
    moved = (_PACKAGES | _GONE)[module.removeprefix("lineclear.")]
    homes = {name: home for home, names in moved.items() for name in names.split()}

    def alias(name: str) -> Any:
        if name == "__all__":
            return sorted(homes)
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(f"lineclear.{homes[name]}"), name)

    return alias


class _GoneModules(MetaPathFinder, Loader):
    """Makes the old modules that have no file any more."""

    def find_spec(self, fullname: str, *_: object, **__: object) -> ModuleSpec | None:
        package, _dot, path = fullname.partition(".")
        return ModuleSpec(fullname, self) if package == "lineclear" and path in _GONE else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = aliases_in(module.__name__)


def install() -> None:
    sys.meta_path.append(_GoneModules())
