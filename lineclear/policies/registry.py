"""From a policy's entry in a config to a policy that plays."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_type_hints

from pydantic import create_model, field_validator

from lineclear.inputs.config import Name, SettingError, Settings, UnknownKeyError, under
from lineclear.inputs.errors import InputError, brief, suggestion
from lineclear.inputs.files import missing_file
from lineclear.policies.loading import is_reference, load, module_of, named, parameters_of
from lineclear.policies.sources import digest_of, source_digests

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
_IS_AGENT = "lineclear.policies.trained:is_agent"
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
        references = [self._reference(), *([_SHIELD] if self.shield else [])]
        references += filter(is_reference, _texts(self.observation, key="use"))
        sources: dict[str, str] = {}
        for reference in references:
            load(reference, self.folders)
            sources |= source_digests(module_of(reference), self.folders)
        paths = [folder / text for text in _texts(self.options) for folder in self.folders]
        files = [digest_of(path) for path in paths if os.path.isfile(path)]
        use = digest_of(Path(self.use)) if self._reference() == _TRAINED else self.use
        settings = _canonical([use, self.options, self.shield, self.observation, sources])
        return hashlib.sha256(json.dumps([settings, sorted(set(files))]).encode()).hexdigest()[:16]

    def _reference(self) -> str:
        return BUILT_IN.get(self.use) or (self.use if is_reference(self.use) else _TRAINED)

    def _make(self, value: Any) -> Any:
        """The object that a mapping with the key `use` describes. Other values stay as they are."""
        if not (isinstance(value, Mapping) and "use" in value):
            return value
        options = {key: self._make(option) for key, option in value.get("options", {}).items()}
        return load(value["use"], self.folders)(**options)


class _Made(Settings):
    use: str
    options: dict[str, Any] | None = None


class _Entry(_Made):
    name: Name | None = None
    shield: Any = False
    observation: Any = None

    @field_validator("shield")
    @classmethod
    def _shielding(cls, value: object) -> Shielding:
        word = str(value).strip().lower().replace("-", "_").removesuffix("_only")
        if word not in ("true", "false", "hold"):
            raise InputError(f"should be true, false or hold, not {brief(value)}")
        return "hold" if word == "hold" else word == "true"


def policy_of(entry: str | Mapping[str, Any], base: Path = Path()) -> PolicySpec:
    """Check one entry of a config's `policies`. Paths and modules are looked for under `base`."""
    if not isinstance(entry, str | Mapping):
        raise InputError(f"should be a policy's name or a mapping with `use`, not {brief(entry)}")
    checked = _Entry.of({"use": entry} if isinstance(entry, str) else entry)
    folders = tuple(dict.fromkeys((base.resolve(), Path.cwd().resolve())))
    with under(*(() if isinstance(entry, str) else ("use",))):
        use, name = _resolve(checked.use.strip(), folders)
    with under("options"):
        options = _checked_options(use, checked.options or {}, folders)
    observation = None
    if checked.observation is not None:
        with under("observation"):
            if not is_reference(use):
                raise InputError(f"{name} observes the env itself, so leave this key out")
            observation = _checked_builder(checked.observation, folders)
    suffix = {False: "", True: "+shield", "hold": "+hold"}[checked.shield]
    name = checked.name or name + suffix
    return PolicySpec(name, use, options, checked.shield, observation, folders)


def _resolve(use: str, folders: tuple[Path, ...]) -> tuple[str, str]:
    """The exact form of `use`, and the name that the policy has unless it is given one."""
    word = use.lower().replace("-", "_").replace(" ", "_")
    if word in BUILT_IN:
        return word, word
    if is_reference(use):
        maker = load(use, folders)
        if isinstance(maker, type) and not hasattr(maker, "act_many"):
            raise InputError(f"{use} is not a policy: it has no act_many(handles, observations)")
        name = use.partition(":")[2].strip()
        return f"{module_of(use)}:{name}", name
    paths = [folder / os.path.expanduser(use) for folder in folders] if use else []
    path = next((path.resolve() for path in paths if os.path.exists(path)), None)
    if path is not None and load(_IS_AGENT)(path):
        load(_TRAINED)(path)
        return str(path), path.stem
    raise _unknown_policy(use, path, folders[0])


def _unknown_policy(use: str, path: Path | None, base: Path) -> InputError:
    module, _, name = use.partition(":")
    if module.endswith(".py") or name:
        module = module.removesuffix(".py").removeprefix("./").replace("/", ".")
        example = f"{module}:{name or 'Class'}"
        example = example if is_reference(example) else "my_module:MyPolicy"
        return InputError(f"{brief(use)} should have the form module:Class, such as {example}")
    if path is not None:
        return InputError(f"{path}: not a trained agent")
    module, _, name = use.rpartition(".")
    if is_reference(f"{module}:{name}") and name[0].isupper():
        return InputError(f"unknown policy {brief(use)}; did you mean '{module}:{name}'?")
    if module or os.sep in use:
        return missing_file(base / use)
    hint = suggestion(use, BUILT_IN)
    others = "" if hint.endswith("?") else ", or give module:Class or a trained agent's path"
    return InputError(f"unknown policy {brief(use)}; {hint}{others}")


def _checked_options(use: str, options: dict[str, Any], folders: tuple[Path, ...]) -> Any:
    if use in BUILT_IN:
        return _typed_options(load(BUILT_IN[use]), options)
    if is_reference(use):
        _check_names(load(use, folders), options, supplied=("seed",))
    elif options:
        raise InputError("a trained agent takes no options")
    return options


def _typed_options(maker: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The options of one of our classes, checked against its annotations and by its constructor."""
    if not options:
        return {}
    parameters, hints = named(parameters_of(maker).values()), get_type_hints(maker.__init__)
    if not parameters:
        raise InputError("this policy takes no options")
    fields: dict[str, Any] = {name: (hints[name], parameters[name].default) for name in parameters}
    checked = create_model("Options", __base__=Settings, **fields).of(options)
    typed: dict[str, Any] = checked.model_dump(exclude_unset=True)
    maker(**typed)
    return typed


def _check_names(
    maker: Callable[..., Any], options: Mapping[str, Any], supplied: tuple[str, ...] = ()
) -> None:
    parameters = parameters_of(maker).values()
    known = named(parameters)
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        for option in options:
            if option not in known:
                hint = suggestion(option, known) if known else "the class takes no options"
                raise UnknownKeyError((option,), f"unknown option {brief(option)}; {hint}")
    for name, parameter in known.items():
        if parameter.default is parameter.empty and name not in (*options, *supplied):
            raise SettingError((), f"the option {name!r} is missing")


def _checked_builder(value: object, folders: tuple[Path, ...]) -> dict[str, Any]:
    """The `use` and `options` of an observation builder, or of an object that it is given."""
    made = _Made.of({"use": value} if isinstance(value, str) else value)
    maker, options = load(made.use.strip(), folders), dict(made.options or {})
    with under("options"):
        _check_names(maker, options)
        for key, option in options.items():
            if isinstance(option, Mapping) and "use" in option:
                with under(key):
                    options[key] = _checked_builder(option, folders)
    return {"use": made.use.strip(), "options": options}


def _texts(value: object, key: str | None = None) -> Iterator[str]:
    """The strings anywhere in `value`; with `key`, only those stored under that key."""
    if isinstance(value, str) and key is None:
        yield value
    elif isinstance(value, Mapping):
        for name, item in value.items():
            yield from _texts(item, None if name == key else key)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item, key)


def _canonical(value: object) -> object:
    """`value` as JSON data that does not depend on the order of keys."""
    if isinstance(value, Mapping):
        return {repr(key): _canonical(value[key]) for key in sorted(value, key=repr)}
    if isinstance(value, list | tuple):
        return [_canonical(item) for item in value]
    return repr(value)
