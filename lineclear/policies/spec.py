"""A policy as data, which can be sent to a worker and told from its earlier versions."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from lineclear.policies.loading import (
    OWN_PACKAGE,
    is_reference,
    load,
    module_of,
    parameters_of,
)
from lineclear.policies.sources import digest_of, sources_of

if TYPE_CHECKING:
    from lineclear.policies.base import Policy

BUILT_IN = {
    "idle": "lineclear.policies.idle:Idle",
    "random": "lineclear.policies.random:Random",
    "shortest_path": "lineclear.policies.shortest_path:ShortestPath",
    "deadlock_avoidance": "lineclear.policies.deadlock_avoidance:DeadlockAvoidance",
    "lookahead": "lineclear.policies.lookahead:Lookahead",
}
_TRAINED = "lineclear.policies.trained:TrainedAgent"
_SHIELD = "lineclear.policies.shield:Shield"

Shielding = bool | Literal["hold"]
"""Whether the policy plays behind the shield; with "hold", one that never changes a route."""


@dataclass(frozen=True)
class PolicySpec:
    """All that is needed to make a policy afresh, in any process.

    Attributes:
        use: A key of BUILT_IN, `module:Class`, or the absolute path of a trained agent.
        observation: The builder's `use` and `options`; None if the policy observes the env.
        folders: Where the user's modules are looked for.
    """

    name: str
    use: str
    options: dict[str, Any] = field(default_factory=dict)
    shield: Shielding = False
    observation: dict[str, Any] | None = None
    folders: tuple[Path, ...] = ()

    def build(self, seed: int) -> "Policy":
        """A fresh policy. A class with a parameter `seed` gets the episode's, unless it is set."""
        maker = load(self._reference(), self.folders)
        arguments = [Path(self.use)] if self._reference() == _TRAINED else []
        seeding = {"seed": seed} if "seed" in parameters_of(maker) else {}
        policy: Policy = maker(*arguments, **(seeding | deepcopy(self.options)))
        if self.shield:
            hold_only, builder = self.shield == "hold", self._make(self.observation)
            policy = load(_SHIELD)(policy, hold_only=hold_only, observation=builder)
        return policy

    def observation_builder(self) -> Any:
        """A fresh builder for the env, or None if each observation is to be the env itself.

        The shield observes the env, and runs the builder of the policy that it wraps.
        """
        return None if self.shield else self._make(self.observation)

    def fingerprint(self) -> str:
        """A hash of all that decides how the policy plays: settings, source files and weights.

        A file that an option names counts by its content. The policy's name does not count.
        """
        sources = {name: digest_of(path) for name, path in self._sources().items()}
        files = [sources, [digest_of(Path(text)) for text in self._data()]]
        use = None if self._reference() == _TRAINED else self.use
        settings = _canonical([use, self.options, self.shield, self.observation, files])
        return hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:16]

    def files(self) -> dict[str, Path]:
        """The user's own files that the policy needs, by where they belong for `relocated`."""
        files = {
            name: path
            for name, path in self._sources().items()
            if not name.startswith(f"{OWN_PACKAGE}/")
            and any(folder / name == path for folder in self.folders)
        }
        return files | {_place_of(text): Path(text) for text in self._data()}

    def relocated(self, folder: Path) -> "PolicySpec":
        """The same policy with copies of its `files` in `folder`. The originals need not exist."""

        def moved(text: str) -> str:
            copy = folder / _place_of(text)
            return str(copy) if os.path.isfile(copy) else text

        options = _with_texts(self.options, moved)
        return replace(self, use=moved(self.use), options=options, folders=(folder,))

    def _sources(self) -> dict[str, Path]:
        references = [self._reference(), *([_SHIELD] if self.shield else [])]
        references += filter(is_reference, _texts(self.observation, key="use"))
        sources: dict[str, Path] = {}
        for reference in references:
            load(reference, self.folders)
            sources |= sources_of(module_of(reference), self.folders)
        return sources

    def _data(self) -> list[str]:
        """The path of the trained agent, or of each file that an option names."""
        if self._reference() == _TRAINED:
            return [self.use]
        return list(filter(os.path.isfile, _texts(self.options)))

    def _reference(self) -> str:
        return BUILT_IN.get(self.use) or (self.use if is_reference(self.use) else _TRAINED)

    def _make(self, value: Any) -> Any:
        """The object that a mapping with the key `use` describes. Other values stay as they are."""
        if not (isinstance(value, Mapping) and "use" in value):
            return value
        options = {key: self._make(option) for key, option in value.get("options", {}).items()}
        return load(value["use"], self.folders)(**options)


def _place_of(path: str) -> str:
    """Where a data file goes in a folder that it shares with those of other policies."""
    key = hashlib.sha256(path.encode(errors="backslashreplace")).hexdigest()[:16]
    return f".data/{key}/{Path(path).name}"


def _texts(value: object, key: str | None = None) -> Iterator[str]:
    """The strings anywhere in `value`; with `key`, only those stored under that key."""
    if isinstance(value, str) and key is None:
        yield value
    elif isinstance(value, Mapping):
        for name, item in sorted(value.items(), key=repr):
            yield from _texts(item, None if name == key else key)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item, key)


def _with_texts(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, Mapping):
        return {key: _with_texts(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_texts(item, change) for item in value]
    return change(value) if isinstance(value, str) else value


def _canonical(value: object) -> object:
    """`value` as JSON data that does not depend on the order of keys."""
    if isinstance(value, Mapping):
        return {repr(key): _canonical(value[key]) for key in sorted(value, key=repr)}
    if isinstance(value, list | tuple):
        return [_canonical(item) for item in value]
    return repr(value)
