"""How kernels are compiled and cached.

`kernel` marks a function that Python calls; `inner` and `inline` mark those that kernels call.
Numba compiles anew for each kind of array, so pass kernels writable, C-ordered float64 arrays only:
anything else would start a compilation while the arm moves.
"""

from __future__ import annotations

import functools
import hashlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": False}
_kernel_modules: set[str] = set()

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
    _kernel_modules.add(function.__module__)
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """An `inner` function that is always expanded in its caller: for small ones in hot loops."""
    _kernel_modules.add(function.__module__)
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))


def _cached(function: Function, nogil: bool) -> Function:
    _kernel_modules.add(function.__module__)
    compiled = numba.njit(cache=True, nogil=nogil, _nrt=True, **_OPTIONS)(function)
    # Numba stamps a cached kernel with its own file alone, and so would keep running the old
    # code of a callee that has changed in another file.
    index = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if index is not None:
        index._source_stamp = _fingerprint(function.__module__)
    return cast(Function, compiled)


@functools.cache
def _fingerprint(name: str) -> str:
    """A digest of a module's source and of every kernel module that it imports from."""
    module = sys.modules[name]
    digest = hashlib.sha256(Path(inspect.getfile(module)).read_bytes())
    imported = {
        value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None)
        for value in vars(module).values()
    }
    for other in sorted(_kernel_modules.intersection(imported) - {name}):
        digest.update(_fingerprint(other).encode())
    return digest.hexdigest()
