"""Compiled kernels on disk, each in a file named by a digest of all that went into it.

Numba's own cache stamps a kernel with its file alone, and writes its index before its data. It
therefore runs stale code after a callee or an imported constant has changed, and after a failed
write. Here there is no index, and a file is either whole or absent.
"""

import contextlib
import hashlib
import inspect
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numba
import numpy as np
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

# The kernels that were compiled when the package was built. A checkout has none.
SHIPPED = Path(__file__).with_name("kernels")


class KernelCache:
    """What a Numba dispatcher expects of its cache. A cache that cannot be used is a miss."""

    def __init__(self, function: Any) -> None:
        self._function = function

    @property
    def cache_path(self) -> str:
        return str(self._folders()[0])

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The kernel as it was compiled for these argument types; None if it is not stored."""
        context.refresh()
        found = self.find(signature, context.codegen())
        return found and CompileResult._rebuild(context, *found[1])

    def find(self, signature: Any, codegen: Any) -> tuple[Path, Any] | None:
        """The file that holds the kernel for these argument types, and its content."""
        name = self._file_name(signature, codegen)
        for folder in (SHIPPED, *self._folders()):
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
                return folder / name, pickle.loads((folder / name).read_bytes())
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store it in the first folder that can be written to, if there is one."""
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        name, content = self._file_name(signature, compiled.codegen), dumps(compiled._reduce())
        for folder in self._folders():
            partial = folder / f"{uuid.uuid4().hex}.tmp"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(content)
                partial.replace(folder / name)
                return
            except OSError:
                with contextlib.suppress(OSError):
                    partial.unlink()

    def is_writable(self) -> bool:
        """Whether any of its folders takes a new file."""
        for folder in self._folders():
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return True
        return False

    def flush(self) -> None:
        """Nothing is ever stale, so there is nothing to drop."""

    def _folders(self) -> list[Path]:
        if numba.config.CACHE_DIR:
            return [Path(numba.config.CACHE_DIR, "olocqs")]
        beside_source = Path(inspect.getfile(self._function)).with_name("__pycache__")
        return [beside_source, Path(AppDirs("olocqs", appauthor=False).user_cache_dir)]

    def _file_name(self, signature: Any, codegen: Any) -> str:
        parts = [
            numba.__version__,
            sys.implementation.cache_tag,
            codegen.magic_tuple(),
            os.environ.get("NUMBA_BOUNDSCHECK"),
            os.environ.get("NUMBA_OPT"),
            [_describe_type(argument) for argument in signature],
            *dependencies(self._function),
        ]
        digest = hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
        return f"{self._function.__name__}-{digest}.kernel"


def dependencies(function: Any) -> list[object]:
    """All that Numba compiles into a function, as plain data.

    That is its code and options, and those of every function that it reaches, with the value of
    every constant that any of them names, in whichever module each was defined.
    """
    return list(_describe(function, set()))


def functions_in(function: Any) -> set[Any]:
    """A function, and every one that Numba compiles into it."""
    seen: set[Any] = set()
    list(_describe(function, seen))
    return seen


def _describe(value: Any, seen: set[Any]) -> Iterator[object]:
    value = getattr(value, "py_func", value)
    if isinstance(value, FunctionType) and hasattr(value, "compile_options"):
        yield value.__module__, value.__qualname__
        if value not in seen:
            seen.add(value)
            yield from _describe_function(value, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        yield from _describe(type(value), seen)
        yield len(value)
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, type):
        defaults = tuple(getattr(value, "_field_defaults", {}).values())
        yield value.__module__, value.__qualname__, getattr(value, "_fields", None), defaults
    elif callable(value):  # one of a library's, which Numba implements
        yield getattr(value, "__module__", None), getattr(value, "__name__", None)
    else:
        yield value


def _describe_function(function: Any, seen: set[Any]) -> Iterator[object]:
    names: list[str] = []
    yield function.compile_options
    yield from _describe_code(function.__code__, function.__doc__, names)
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    for value in (*(function.__defaults__ or ()), *cells):
        yield from _describe(value, seen)
    # A name may be a global or an attribute of a module, so each is looked up in both.
    scopes = [function.__globals__]
    for scope in scopes:
        for name in filter(scope.__contains__, names):
            value = scope[name]
            if not inspect.ismodule(value):
                yield name
                yield from _describe(value, seen)
                continue
            yield name, value.__name__
            known = any(vars(value) is other for other in scopes)
            if not known and value.__name__.partition(".")[0] not in ("math", "numpy"):
                scopes.append(vars(value))


def _describe_code(code: CodeType, docstring: str | None, names: list[str]) -> Iterator[object]:
    names.extend(code.co_names)
    yield code.co_code, code.co_names, code.co_argcount
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _describe_code(constant, None, names)
        else:
            yield None if constant is docstring else constant


def _describe_type(kind: Any) -> object:
    """An argument's type. Numba's own name for a named tuple leaves out its fields."""
    if not isinstance(kind, numba.types.BaseTuple):
        return str(kind)
    named = list(_describe(getattr(kind, "instance_class", tuple), set()))
    return named, [_describe_type(item) for item in kind]
