"""Check a policy's entry in a config."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import Field, create_model

from lineclear.inputs.config import Name, SettingError, Settings, UnknownKeyError, under
from lineclear.inputs.errors import InputError, brief, suggestion
from lineclear.inputs.files import missing_file
from lineclear.policies.registry.data_files import files_listed_as
from lineclear.policies.registry.fixed_paths import announce_hold_only, keeps_fixed_paths
from lineclear.policies.registry.loading import is_reference, load, module_of, named, parameters_of
from lineclear.policies.registry.spec import BUILT_IN, PolicySpec, Shielding


class _Made(Settings):
    use: str
    options: dict[str, Any] | None = None


class _Entry(_Made):
    name: Name | None = None
    shield: Any = False
    observation: Any = None
    files: Any = None


class _ShieldOptions(Settings):
    """Only those that are set reach the shield, so its own defaults hold for the others."""

    hold_only: bool = False
    patience: int = Field(1, ge=1, le=100_000)
    budget: int = Field(0, ge=0, le=10**15)


def policy_of(entry: str | Mapping[str, Any], base: Path = Path()) -> PolicySpec:
    """Check one entry of a config's `policies`. Paths and modules are looked for under `base`."""
    if not isinstance(entry, str | Mapping):
        raise InputError(f"should be a policy's name or a mapping with `use`, not {brief(entry)}")
    checked = _Entry.of({"use": entry} if isinstance(entry, str) else entry)
    with under("shield"):
        shield, shield_options = _checked_shield(checked.shield)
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
    if shield is True and is_reference(use) and keeps_fixed_paths(load(use, folders)):
        shield = "hold"
        announce_hold_only(name)
    name = checked.name or name + {False: "", True: "+shield", "hold": "+hold"}[shield]
    with under("files"):
        files = _checked_files(checked.files, folders)
    return PolicySpec(name, use, options, shield, observation, folders, shield_options, files)


def _checked_files(value: object, folders: tuple[Path, ...]) -> tuple[Path, ...]:
    entries = [value] if isinstance(value, str) else [] if value is None else value
    if not isinstance(entries, list | tuple):
        raise InputError(f"should be a list like [weights.npz, tables], not {brief(value)}")
    files: set[Path] = set()
    for index, text in enumerate(entries):
        with under(index):
            if not isinstance(text, str | os.PathLike):
                raise InputError(f"should be a path, not {brief(text)}")
            files.update(files_listed_as(os.fspath(text), folders))
    return tuple(sorted(files))


def _checked_shield(value: object) -> tuple[Shielding, dict[str, Any]]:
    if isinstance(value, Mapping):
        given = _ShieldOptions.of(value)
        options = given.model_dump(exclude_unset=True, exclude={"hold_only"})
        return "hold" if given.hold_only else True, options
    word = str(value).strip().lower().replace("-", "_").removesuffix("_only")
    if word not in ("true", "false", "hold"):
        raise InputError(
            f"should be true, false or hold, or options like {{patience: 8}}, not {brief(value)}"
        )
    return "hold" if word == "hold" else word == "true", {}


def _resolve(use: str, folders: tuple[Path, ...]) -> tuple[str, str]:
    """The exact form of `use`, and the name that the policy has unless it is given one."""
    word = use.lower().replace("-", "_").replace(" ", "_")
    if word in BUILT_IN:
        return word, word
    if is_reference(use):
        if module_of(use) == "__main__":
            raise InputError("workers cannot import __main__; name the class by its file's module")
        maker = load(use, folders)
        if isinstance(maker, type) and not hasattr(maker, "act_many"):
            raise InputError(f"{use} is not a policy: it has no act_many(handles, observations)")
        name = use.partition(":")[2].strip()
        return f"{module_of(use)}:{name}", name
    paths = [folder / os.path.expanduser(use) for folder in folders] if use else []
    path = next((path.resolve() for path in paths if os.path.exists(path)), None)
    if path is not None:
        from lineclear.policies.trained.agent import TrainedAgent, is_agent
        from lineclear.policies.trained.agent_file import (
            FILE_NAME,  # late, because these load numba
        )

        if is_agent(path):
            TrainedAgent(path)
            file = path / FILE_NAME if path.is_dir() else path
            return str(file), file.parent.name if file.name == FILE_NAME else file.stem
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
