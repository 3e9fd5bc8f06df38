"""The files that a policy is made of, so that stored results can be told from stale ones."""

import hashlib
import site
import sys
import sysconfig
from pathlib import Path

from lineclear.inputs.imports import imports_in
from lineclear.policies.registry.loading import OWN_PACKAGE


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_installed(path: Path) -> bool:
    """Whether `path` belongs to Python or to an installed package, and not to the user."""
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return any(path.resolve().is_relative_to(Path(home).resolve()) for home in homes)


def sources_of(module: str, folders: tuple[Path, ...] = ()) -> dict[str, Path]:
    """The source files of the imported `module`, by their paths below their import root.

    Imports are followed within the module's own top-level package, into `folders`, and into any
    other folder of the user's on `sys.path`. They are read from the source, so the answer does not
    depend on what this process happens to have run.
    """
    package = module.partition(".")[0]
    roots = {OWN_PACKAGE: (), package: _root_of(module)}
    if package != OWN_PACKAGE:
        on_path = (Path(entry).resolve() for entry in sys.path)
        folders += tuple(folder for folder in on_path if not is_installed(folder))
    sources: dict[str, Path] = {}
    waiting, seen = [module], {module}
    while waiting:
        name = waiting.pop()
        outer = name.rpartition(".")[0]
        imported = {outer} if outer and package != OWN_PACKAGE else set()
        for relative, file in _files_of(name, roots.get(name.partition(".")[0], folders))[:1]:
            sources[relative] = file
            imported |= imports_in(file.read_bytes(), name if file.stem == "__init__" else outer)
        waiting += imported - seen
        seen |= imported
    return sources


def _root_of(module: str) -> tuple[Path, ...]:
    """The folder that holds the module's top-level package, unless it has no file."""
    file = getattr(sys.modules[module], "__file__", None)
    if file is None:
        return ()
    return (Path(file).parents[module.count(".") + (Path(file).stem == "__init__")],)


def _files_of(module: str, roots: tuple[Path, ...]) -> list[tuple[str, Path]]:
    stem = module.replace(".", "/")
    names = (f"{stem}/__init__.py", f"{stem}.py")
    return [(name, root / name) for root in roots for name in names if (root / name).is_file()]
