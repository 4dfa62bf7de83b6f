"""How kernels are compiled and cached.

`kernel` marks a function that Python calls; `inner` and `inline` mark those that kernels call.
Numba compiles anew for each kind of array, so pass kernels writable, C-ordered float64 arrays only:
anything else would start a compilation while the arm moves.
"""

import contextlib
from collections.abc import Callable
from typing import Annotated, Any, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.extending import register_jitable

from olocqs.trajectory.kernel_cache import KernelCache

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": False}
_SCALARS = {float: numba.float64, int: numba.int64, bool: numba.boolean}
_unloaded: list[Any] = []
imported_kernels: list[Any] = []

# Numba compiles a callee once more for each literal that it is given. `plain(0)` is not one.
plain = cast(Callable[[int], int], np.int64)
# Numba tests each signed index for counting from the end. `unsigned` spares a hot loop that; mixed
# with a signed integer it gives a float.
unsigned = cast(Callable[[int], int], np.uint64)


def kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile on first call, cache on disk, and release the GIL while running."""
    return _cached(function, nogil=True)


def brief_kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """A kernel that keeps the GIL, for microsecond calls from the control loop.

    A thread that lets go of the GIL can wait milliseconds to get it back.
    """
    return _cached(function, nogil=False)


def inner[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile into the kernels that call it, without reference counts, so it cannot allocate.

    Called from Python, it runs as plain Python.
    """
    return cast(Function, register_jitable(**_options(function, _nrt=False))(function))


def inline[Function: Callable[..., Any]](function: Function) -> Function:
    """An `inner` function that is always expanded in its caller: for small ones in hot loops."""
    options = _options(function, _nrt=False, forceinline=True)
    return cast(Function, register_jitable(**options)(function))


def warm_up() -> None:
    """Load every kernel that is imported so far, compiling any that is not in the cache."""
    for compiled in _unloaded.copy():
        compiled.compile(signature(compiled))
        with contextlib.suppress(ValueError):  # another thread was first
            _unloaded.remove(compiled)


def signature(compiled: Any) -> tuple[Any, ...]:
    """Numba's types for a kernel's arguments, from their annotations."""
    hints = get_type_hints(compiled.py_func, include_extras=True)
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


def _numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if get_origin(hint) is Annotated:
        _, element, rank = get_args(hint)
        return numba.types.Array(getattr(numba, element), rank, "C")
    if get_origin(hint) is tuple:
        return numba.types.BaseTuple.from_types([_numba_type(item) for item in get_args(hint)])
    if hasattr(hint, "_fields"):
        fields = get_type_hints(hint, include_extras=True).values()
        return numba.types.BaseTuple.from_types([_numba_type(item) for item in fields], hint)
    raise TypeError(f"a kernel cannot take a {hint}; annotate an array with its rank, as Floats2")


def _cached[Function: Callable[..., Any]](function: Function, nogil: bool) -> Function:
    compiled = numba.njit(**_options(function, nogil=nogil, _nrt=True))(function)
    if compiled is not function:  # as it is with NUMBA_DISABLE_JIT
        compiled._cache = KernelCache(function)
        _unloaded.append(compiled)
        imported_kernels.append(compiled)
    return cast(Function, compiled)


def _options(function: Any, **own: bool) -> dict[str, Any]:
    """Numba's options for a function, which are left on it for the cache to see."""
    function.compile_options = _OPTIONS | own
    return dict(function.compile_options)
