"""Benchmark railway dispatch policies on Flatland with an exact deadlock oracle.

Each public package lists its names in `__init__.pyi`. They load on first use, so that an import
costs neither Flatland nor numba.
"""

import lazy_loader

from lineclear import _aliases

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_aliases.install()
