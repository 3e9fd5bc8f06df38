"""The files that a policy is made of, so that stored results can be told from stale ones."""

import ast
import hashlib
import sys
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path


def digest_of(path: Path) -> str:
    """A hash of the file, or of all the files under the folder."""
    if path.is_dir():
        files = sorted(file for file in path.rglob("*") if file.is_file())
        listing = [(file.relative_to(path).as_posix(), digest_of(file)) for file in files]
        return hashlib.sha256(repr(listing).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def source_digests(module: str, folders: tuple[Path, ...] = ()) -> dict[str, str]:
    """A hash of each source file that the imported `module` is made of, by module name.

    Imports are followed within the module's own top-level package, and into `folders`. They are
    read from the source, so the answer does not depend on what this process happens to have run.
    """
    package = module.partition(".")[0]
    home = _home_of(module)
    digests: dict[str, str] = {}
    waiting, seen = [module], {module}
    while waiting:
        name = waiting.pop()
        own = name.partition(".")[0] == package
        file = _file_of(name, [home] if own and home else list(folders))
        if file is not None:
            source = file.read_bytes()
            digests[name] = hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()
            parent = name if file.name == "__init__.py" else name.rpartition(".")[0]
            waiting += (imported := _imports(source, parent) - seen)
            seen |= imported
    return digests


def _home_of(module: str) -> Path | None:
    """The folder that holds the module's top-level package."""
    file = getattr(sys.modules[module], "__file__", None)
    if file is None:
        return None
    return Path(file).parents[module.count(".") + (Path(file).stem == "__init__")]


def _file_of(module: str, folders: list[Path]) -> Path | None:
    stems = (folder.joinpath(*module.split(".")) for folder in folders)
    files = (file for stem in stems for file in (stem / "__init__.py", Path(f"{stem}.py")))
    return next((file for file in files if file.is_file()), None)


@lru_cache(maxsize=512)
def _imports(source: bytes, parent: str) -> frozenset[str]:
    """The names that `source` imports; some are not modules. `parent` is its package."""
    try:
        nodes = ast.walk(ast.parse(source))
    except (SyntaxError, ValueError):
        return frozenset()
    return frozenset(name for node in nodes for name in _imported_by(node, parent) if name)


def _imported_by(node: ast.AST, parent: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        start = parent.rsplit(".", node.level - 1)[0] if node.level else ""
        module = ".".join(filter(None, (start, node.module)))
        yield module
        yield from (f"{module}.{alias.name}" for alias in node.names)
