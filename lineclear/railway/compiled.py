"""How inner loops are compiled, and the array types that they share."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with numba on first call, keep the result on disk, and keep the type hints.

    numba refreshes its cache only when the kernel's own file changes. After editing a kernel
    that kernels in other files call, run `make clean`.
    """
    return _compile(function)


def lean_kernel(function: _Function) -> _Function:
    """A kernel that makes no arrays, compiled without reference counting.

    Counting references to each array of a tuple costs far more than a small kernel's own work.
    """
    return _compile(function, _nrt=False)


def _compile(function: _Function, **options: bool) -> _Function:
    compiler = partial(numba.njit, no_cfunc_wrapper=True, **options)
    try:
        return cast(_Function, compiler(cache=True)(function))
    except RuntimeError:  # no folder to keep a cache in
        return cast(_Function, compiler()(function))
