"""How inner loops are compiled, and the array types that they share."""

from collections.abc import Callable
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
    try:
        return cast(_Function, numba.njit(cache=True)(function))
    except RuntimeError:  # no folder to keep a cache in
        return cast(_Function, numba.njit(function))
