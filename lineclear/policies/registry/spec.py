"""A policy as data, which can be sent to a worker and told from its earlier versions."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from lineclear.policies.registry.data_files import files_named_by, place_of, texts_in, with_texts
from lineclear.policies.registry.loading import (
    OWN_PACKAGE,
    is_reference,
    load,
    module_of,
    parameters_of,
)
from lineclear.policies.registry.source_files import digest_of, is_installed, sources_of

if TYPE_CHECKING:
    from lineclear.policies.base import Policy

BUILT_IN = {
    "idle": "lineclear.policies.idle:Idle",
    "random": "lineclear.policies.random:Random",
    "shortest_path": "lineclear.policies.shortest_path:ShortestPath",
    "deadlock_avoidance": "lineclear.policies.deadlock_avoidance:DeadlockAvoidance",
    "lookahead": "lineclear.policies.lookahead.policy:Lookahead",
    "learned": "lineclear.policies.trained.agent:Learned",
}
_TRAINED = "lineclear.policies.trained.agent:TrainedAgent"
_SHIELD = "lineclear.policies.shield.wrapper:Shield"

Shielding = bool | Literal["hold"]
"""Whether the policy plays behind the shield; with "hold", one that never changes a route."""


@dataclass(frozen=True)
class PolicySpec:
    """All that is needed to make a policy afresh, in any process.

    Attributes:
        use: A key of BUILT_IN, `module:Class`, or the absolute path of a trained agent.
        observation: The builder's `use` and `options`; None if the policy observes the env.
        folders: Where the user's modules are looked for.
        shield_options: The shield's `patience` and `budget`, where they are set.
        listed_files: The absolute paths of the files that the policy opens by itself.
    """

    name: str
    use: str
    options: dict[str, Any] = field(default_factory=dict)
    shield: Shielding = False
    observation: dict[str, Any] | None = None
    folders: tuple[Path, ...] = ()
    shield_options: dict[str, Any] = field(default_factory=dict)
    listed_files: tuple[Path, ...] = ()

    def build(self, seed: int) -> "Policy":
        """A fresh policy. A class with a parameter `seed` gets the episode's, unless it is set."""
        maker = load(self._reference(), self.folders)
        arguments = [Path(self.use)] if self._reference() == _TRAINED else []
        seeding = {"seed": seed} if "seed" in parameters_of(maker) else {}
        policy: Policy = maker(*arguments, **(seeding | deepcopy(self.options)))
        if self.shield:
            hold_only, builder = self.shield == "hold", self._make(self.observation)
            policy = load(_SHIELD)(
                policy, hold_only=hold_only, observation=builder, **self.shield_options
            )
        return policy

    def observation_builder(self) -> Any:
        """A fresh builder for the env, or None if each observation is to be the env itself.

        The shield observes the env, and runs the builder of the policy that it wraps.
        """
        return None if self.shield else self._make(self.observation)

    def fingerprint(self) -> str:
        """A hash of all that decides how the policy plays: settings, source files and weights.

        A file that is listed, or named by an option, counts by its path and content. The
        policy's name does not count.
        """
        sources = {name: digest_of(path) for name, path in self._sources().items()}
        trained = self._reference() == _TRAINED
        data = [("" if trained else place, digest_of(path)) for place, path in self._data().items()]
        listed = [(self._short_name(path), digest_of(path)) for path in self.listed_files]
        files = [sources, data, listed]
        use = None if trained else self.use
        shield = [self.shield, self.shield_options] if self.shield_options else self.shield
        settings = _canonical([use, self.options, shield, self.observation, files])
        return hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:16]

    def files(self) -> dict[str, Path]:
        """The user's own files that the policy needs, by where they belong for `relocated`."""
        files = {
            path.relative_to(folder).as_posix(): path
            for name, path in self._sources().items()
            if not name.startswith(f"{OWN_PACKAGE}/") and not is_installed(path)
            for folder in self._homes(name, path)[:1]
        }
        # Under each folder, since the policy may start from its module or from the current one.
        listed = {
            path.relative_to(folder).as_posix(): path
            for path in self.listed_files
            for folder in self.folders
            if path.is_relative_to(folder)
        }
        return files | listed | self._data()

    def files_elsewhere(self) -> list[Path]:
        """The listed files outside all of `folders`, which have no place in a copy of those."""
        return [p for p in self.listed_files if not any(map(p.is_relative_to, self.folders))]

    def relocated(self, folder: Path) -> "PolicySpec":
        """The same policy with copies of its `files` in `folder`. The originals need not exist."""

        def moved(text: str) -> str:
            copy = folder / place_of(text)
            return str(copy) if copy.parent.is_dir() else text

        use, options, observation = with_texts([self.use, self.options, self.observation], moved)
        return replace(self, use=use, options=options, observation=observation, folders=(folder,))

    def _short_name(self, path: Path) -> str:
        """A listed file's path from the config's folder, so that the project can be moved."""
        return os.path.relpath(path, self.folders[0])

    def _homes(self, name: str, path: Path) -> list[Path]:
        """The folders that hold a source file, with the one that it is imported from first."""
        homes = [folder for folder in self.folders if path.is_relative_to(folder)]
        return sorted(homes, key=lambda folder: folder / name != path)

    def _sources(self) -> dict[str, Path]:
        references = [self._reference(), *([_SHIELD] if self.shield else [])]
        references += _builders_in(self.observation)
        sources: dict[str, Path] = {}
        for reference in references:
            maker, module = load(reference, self.folders), module_of(reference)
            if module.partition(".")[0] == OWN_PACKAGE:  # a public package only passes names on
                module = maker.__module__
                if weights := getattr(maker, "WEIGHTS", None):
                    sources[f"{OWN_PACKAGE}/{weights.name}"] = weights
            sources |= sources_of(module, self.folders)
        return sources

    def _data(self) -> dict[str, Path]:
        """The trained agent, or the files that the options name, by their places."""
        trained = self._reference() == _TRAINED
        texts = [self.use] if trained else texts_in([self.options, self.observation])
        found = (files_named_by(text, self.folders) for text in texts)
        return {place: path for files in found for place, path in files.items()}

    def _reference(self) -> str:
        return BUILT_IN.get(self.use) or (self.use if is_reference(self.use) else _TRAINED)

    def _make(self, value: Any) -> Any:
        """The object that a mapping with the key `use` describes. Other values stay as they are."""
        if not (isinstance(value, Mapping) and "use" in value):
            return value
        options = {key: self._make(option) for key, option in value.get("options", {}).items()}
        return load(value["use"], self.folders)(**options)


def _builders_in(value: object) -> Iterator[str]:
    """The reference of an observation builder, and of each object that it is given."""
    if isinstance(value, Mapping) and "use" in value:
        yield value["use"]
        for option in value.get("options", {}).values():
            yield from _builders_in(option)


def _canonical(value: object) -> object:
    """`value` as JSON data that does not depend on the order of keys."""
    if isinstance(value, Mapping):
        return {repr(key): _canonical(value[key]) for key in sorted(value, key=repr)}
    if isinstance(value, list | tuple):
        return [_canonical(item) for item in value]
    return repr(value)
