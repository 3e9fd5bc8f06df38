"""How inner loops are compiled, and the array types that they share."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from lineclear.inputs.imports import imports_in

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ROOT = Path(__file__).parents[2]


def kernel(function: _Function) -> _Function:
    """Compile with numba on first call, keep the result on disk, and keep the type hints."""
    return compiled(function)


def lean_kernel(function: _Function) -> _Function:
    """A kernel that makes no arrays, compiled without reference counting.

    Counting references to each array of a tuple costs far more than a small kernel's own work.
    """
    return compiled(function, _nrt=False)


def compiled(function: _Function, **options: object) -> _Function:
    """A kernel with further options of `numba.njit`.

    numba stamps its cache with the kernel's own file alone, although the machine code also holds
    the kernels and constants of other files. So the stamp is widened to all that the file imports.
    Where that cannot be done, or no folder can be written, the kernel goes without a cache.
    """
    compiler = partial(numba.njit, no_cfunc_wrapper=True, **options)
    with suppress(RuntimeError, AttributeError):
        cached = compiler(cache=True)(function)
        index = cached._cache._cache_file
        index._source_stamp = (index._source_stamp, _digest_of_imports(function.__module__))
        index._load_index = partial(_readable_index, index._load_index)
        return cast(_Function, cached)
    return cast(_Function, compiler()(function))


def _readable_index(load: Callable[[], dict[Any, Any]]) -> dict[Any, Any]:
    """numba unpickles an index before it looks at the stamp, and an old one may name classes that
    are gone. Such an index counts as empty, and so does a damaged one."""
    try:
        return load()
    except Exception:
        return {}


@cache
def _digest_of_imports(module: str) -> str:
    """A hash of the source of `module`, and of all of ours that it imports, however indirectly."""
    reached, waiting = {module}, [module]
    while waiting:
        imported = _read(waiting.pop())[1]
        waiting += imported - reached
        reached |= imported
    return hashlib.sha256(b"".join(_read(name)[0] for name in sorted(reached))).hexdigest()


@cache
def _read(module: str) -> tuple[bytes, frozenset[str]]:
    """The hash of a module and the names of ours that it imports. A name may have no file."""
    stem = _ROOT / module.replace(".", "/")
    files = {stem / "__init__.py": module, stem.with_suffix(".py"): module.rpartition(".")[0]}
    for file, package in files.items():
        if file.is_file():
            source = file.read_bytes()
            ours = (name for name in imports_in(source, package) if name.startswith("lineclear."))
            return hashlib.sha256(source).digest(), frozenset(ours)
    return b"", frozenset()
