"""Find the class that `module:Class` names, in the user's folders or among installed packages."""

import importlib
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from lineclear.envs.bridge.old_flatland.advice import advice_on
from lineclear.inputs.errors import InputError, brief, one_line, suggestion

_DOTTED = r"[^\W\d][\w-]*(?:\.[^\W\d][\w-]*)*"
_REFERENCE = re.compile(rf"({_DOTTED})\s*:\s*({_DOTTED})")

OWN_PACKAGE = "lineclear"

_opened: dict[Path, frozenset[str]] = {}
"""The users' folders that were put on the path, with the modules that were imported by then."""


def is_reference(text: str) -> bool:
    """Whether `text` has the form `module:Class`."""
    return _REFERENCE.fullmatch(text) is not None


def module_of(reference: str) -> str:
    """The module's name. People also write its file's name."""
    return reference.partition(":")[0].strip().removesuffix(".py")


def load(reference: str, folders: Sequence[Path] = ()) -> Callable[..., Any]:
    """The class or function at `module:name`, looking in `folders` before installed packages."""
    if not is_reference(reference):
        raise InputError(f"should have the form module:Class, not {brief(reference)}")
    module = module_of(reference)
    found: Any = _import(module, folders)
    for name in reference.partition(":")[2].strip().split("."):
        if not hasattr(found, name):
            offered = [key for key, value in vars(found).items() if _is_offered(key, value)]
            hint = suggestion(name, offered) if offered else "it defines no class"
            raise InputError(f"the module {module} has no {name!r}; {hint}")
        found = getattr(found, name)
    if not callable(found):
        raise InputError(f"{reference} is not a class but of type {type(found).__name__}")
    loaded: Callable[..., Any] = found
    return loaded


def _is_offered(name: str, value: object) -> bool:
    return callable(value) and not name.startswith("_")


def _import(module: str, folders: Sequence[Path]) -> Any:
    from lineclear.envs.bridge.old_flatland.imports import import_users_module  # loads numba

    importlib.invalidate_caches()
    _prefer_folders(module.partition(".")[0], folders)
    try:
        return import_users_module(module)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
            raise _no_such_module(module, folders) from None
        raise InputError(f"the module {module} cannot be imported: {_cause(error)}") from None


def _prefer_folders(package: str, folders: Sequence[Path]) -> None:
    """Make `package` import from the first of `folders` that has it, with its neighbours."""
    if package == OWN_PACKAGE:
        return
    if list(_opened) != list(folders):
        for folder in list(_opened):
            _close(folder)
    home = next((folder for folder in folders if _holds(folder, package)), None)
    if home is None:
        return
    if not _opened:
        _opened.update(dict.fromkeys(folders, frozenset(sys.modules)))
        sys.path[:0] = map(str, folders)
    if package in sys.modules and not any(_is_from(package, folder) for folder in folders):
        raise InputError(f"{home / package}: another module has that name; rename yours")


def _close(folder: Path) -> None:
    """Forget an earlier config's modules, whose names the next config may use for others."""
    stale = {name for name in sys.modules.keys() - _opened.pop(folder) if _is_from(name, folder)}
    for name in [name for name in sys.modules if name.partition(".")[0] in stale]:
        del sys.modules[name]
    with suppress(ValueError):
        sys.path.remove(str(folder))


def _holds(folder: Path, package: str) -> bool:
    """A folder without `__init__.py` counts only where no installed package has its name."""
    spec = PathFinder.find_spec(package, [str(folder)])
    imported_elsewhere = package in sys.modules and not _is_from(package, folder)
    return spec is not None and (spec.origin is not None or not imported_elsewhere)


def _is_from(name: str, folder: Path) -> bool:
    """Whether the imported module `name` is a top-level one of `folder`."""
    attributes = {} if "." in name else getattr(sys.modules[name], "__dict__", {})
    places = attributes.get("__path__") or [attributes.get("__file__")]
    return any(place and Path(place).resolve().parent == folder for place in places)


def _no_such_module(module: str, folders: Sequence[Path]) -> InputError:
    *packages, _ = module.split(".")
    neighbours = [
        ".".join([*packages, file.stem])
        for folder in folders
        for file in folder.joinpath(*packages).glob("*.py")
    ]
    hint = suggestion(module, neighbours)
    places = "".join(f"in {folder} or " for folder in folders)
    return InputError(
        f"there is no module {module} {places}among the installed packages"
        + (f"; {hint}" if hint.endswith("?") else "")
    )


def _cause(error: BaseException) -> str:
    """One line for an error in the user's code, with the place where it was raised."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}: {error.msg}"
    frames = traceback.extract_tb(error.__traceback__)
    place = [frame for frame in frames if not frame.filename.startswith("<")][-1]
    return f"{place.filename}, line {place.lineno}: {one_line(error, 500)}{advice_on(error)}"


def parameters_of(maker: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """The parameters of a class or function. A compiled one may not tell, and takes anything."""
    try:
        return inspect.signature(maker).parameters
    except ValueError:
        return {"options": inspect.Parameter("options", inspect.Parameter.VAR_KEYWORD)}


def named(parameters: Iterable[inspect.Parameter]) -> dict[str, inspect.Parameter]:
    """The parameters that an option can set."""
    return {
        parameter.name: parameter
        for parameter in parameters
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }
