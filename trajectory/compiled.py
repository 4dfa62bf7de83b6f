"""How kernels are compiled and cached.

`kernel` marks a function that Python calls; `inner` and `inline` mark those that kernels call.
Numba compiles anew for each kind of array, so pass kernels writable, C-ordered float64 arrays only:
anything else would start a compilation while the arm moves.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from olocqs.trajectory.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": False}

# Numba compiles a callee once more for each literal that it is given. `plain(0)` is not one.
plain = cast(Callable[[int], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile on first call, cache on disk, and release the GIL while running."""
    return _cached(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """A kernel that keeps the GIL, for microsecond calls from the control loop.

    A thread that lets go of the GIL can wait milliseconds to get it back.
    """
    return _cached(function, nogil=False)


def inner(function: Function) -> Function:
    """Compile into the kernels that call it, without reference counts, so it cannot allocate.

    Called from Python, it runs as plain Python.
    """
    return cast(Function, register_jitable(**_options(function, _nrt=False))(function))


def inline(function: Function) -> Function:
    """An `inner` function that is always expanded in its caller: for small ones in hot loops."""
    options = _options(function, _nrt=False, forceinline=True)
    return cast(Function, register_jitable(**options)(function))


def _cached(function: Function, nogil: bool) -> Function:
    compiled = numba.njit(**_options(function, nogil=nogil, _nrt=True))(function)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def _options(function: Any, **own: bool) -> dict[str, Any]:
    """Numba's options for a function, which are left on it for the cache to see."""
    function.compile_options = _OPTIONS | own
    return dict(function.compile_options)
