"""What a Python file imports, read from its source without running it."""

import ast
from collections.abc import Iterator
from functools import lru_cache


@lru_cache(maxsize=512)
def imports_in(source: bytes, parent: str) -> frozenset[str]:
    """The names that `source` imports; some are not modules. `parent` is its package."""
    try:
        statements = _statements(ast.parse(source))
    except (SyntaxError, ValueError):
        return frozenset()
    return frozenset(name for node in statements for name in _imported_by(node, parent) if name)


def _statements(block: ast.AST) -> Iterator[ast.AST]:
    """Expressions hold no imports, and walking them would take most of the time."""
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for node in getattr(block, field, ()):
            yield node
            yield from _statements(node)


def _imported_by(node: ast.AST, parent: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        start = parent.rsplit(".", node.level - 1)[0] if node.level else ""
        module = ".".join(filter(None, (start, node.module)))
        yield module
        yield from (f"{module}.{alias.name}" for alias in node.names)
