"""Compiling every kernel ahead of its first use, on all cores.

`setup.py` runs this module on the package that it builds, to put the kernels into that package.
"""

import contextlib
import importlib
import math
import multiprocessing
import os
import re
import shutil
import signal
from collections.abc import Iterable, Iterator, Sequence
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from olocqs.trajectory import compiled
from olocqs.trajectory.errors import InputError, OlocqsError
from olocqs.trajectory.kernel_cache import SHIPPED, functions_in

_KERNEL = re.compile(r"^@(brief_)?kernel$", re.MULTILINE)
_REPEATED = 2  # the weight of work that would be done twice


def all_kernels() -> dict[str, Any]:
    """Every kernel of the package, by its full name. It imports only modules that define one."""
    root = Path(__file__).parent
    for folder, _, names in os.walk(root, followlinks=True):
        for path in (Path(folder, name) for name in names if name.endswith(".py")):
            if _KERNEL.search(path.read_text(encoding="utf-8")):
                parts = path.relative_to(root).with_suffix("").parts
                importlib.import_module(".".join(("olocqs", *parts)))
    return {
        f"{kernel.__module__}.{kernel.__qualname__}": kernel
        for kernel in compiled.imported_kernels
        if kernel.__module__.startswith("olocqs.")
    }


def stored_file(kernel: Any) -> Path | None:
    """The file from which a new process would load the kernel; None if it would compile it."""
    found = kernel._cache.find(compiled.signature(kernel), kernel.targetctx.codegen())
    return None if found is None else Path(found[0])


def missing(kernels: dict[str, Any]) -> dict[str, Any]:
    """Those that are in no cache."""
    return {name: kernel for name, kernel in kernels.items() if stored_file(kernel) is None}


def compile_kernels(kernels: dict[str, Any], cores: int) -> Iterator[str]:
    """Compile some of `all_kernels` into the cache. Yields the name of each that is done.

    Raises:
        InputError: the cache cannot be written.
        OlocqsError: some could not be compiled and stored; the others have been.
    """
    for cache in (kernel._cache for kernel in kernels.values()):
        if not cache.is_writable():
            raise InputError(
                f"{cache.cache_path} cannot be written; set NUMBA_CACHE_DIR to a folder that can"
            )
    left = {name: functions_in(kernel) for name, kernel in kernels.items()}
    sizes = [_size(functions) for functions in left.values()]
    # More processes than this would take memory, and then wait for the longest kernel.
    processes = min(cores, math.ceil(sum(sizes) / max(sizes, default=1)))
    failures = []
    with contextlib.ExitStack() as stack:
        known: dict[Any, set[Any]] = {_start_compiler(stack): set() for _ in range(processes)}
        busy: dict[Any, str] = {}
        while left or busy:
            for compiler in [one for one in known if one not in busy][: len(left)]:
                busy[compiler] = name = next_kernel(left, known[compiler], known.values())
                known[compiler] |= left.pop(name)
                compiler.send(name)
            for compiler in wait(busy):
                name = busy.pop(compiler)
                if failure := _answer(compiler):
                    failures.append(f"{name} ({failure})")
                else:
                    yield name
    if failures:
        raise OlocqsError(f"could not compile {', '.join(failures)}")


def next_kernel(left: dict[str, set[Any]], own: set[Any], known: Iterable[set[Any]]) -> str:
    """The longest kernel, unless another process has already compiled much of it.

    A process compiles a function once, however many of its kernels call it.

    Args:
        left: the functions in each kernel that is still to do.
        own, known: the functions that this process has compiled, and those that each one has.
    """
    elsewhere = set().union(*known) - own
    return max(left, key=lambda name: _size(left[name]) - _REPEATED * _size(left[name] & elsewhere))


def ship(cores: int) -> None:
    """Make the package hold all of its kernels and no others, compiling those that no cache has."""
    kernels = all_kernels()
    try:
        for name in compile_kernels(missing(kernels), cores):
            print(f"compiled {name}", flush=True)
    finally:
        _keep_only([file for kernel in kernels.values() if (file := stored_file(kernel))])


def _keep_only(files: Sequence[Path]) -> None:
    SHIPPED.mkdir(exist_ok=True)
    for file in set(SHIPPED.iterdir()).difference(files):
        file.unlink()
    for file in files:
        if file.parent != SHIPPED:
            shutil.copyfile(file, SHIPPED / file.name)


def _size(functions: set[Any]) -> int:
    """The length of their bytecode, with which the time to compile them grows."""
    return sum(len(function.__code__.co_code) for function in functions)


def _start_compiler(stack: contextlib.ExitStack) -> Connection:
    """The connection to a process that lives as long as `stack`."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=[theirs])
    with theirs:
        process.start()
    stack.callback(process.join)
    stack.callback(process.kill)
    return stack.enter_context(ours)


def _serve(parent: Connection) -> None:
    """Compile each kernel that is named, and answer with the reason if that fails."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends this process
    kernels = all_kernels()
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            kernel = kernels[parent.recv()]
            try:
                kernel.compile(compiled.signature(kernel))
                parent.send(None if stored_file(kernel) else "its file could not be written")
            except Exception as error:
                parent.send(f"{type(error).__name__}: {' '.join(str(error).split()):.200}")


def _answer(compiler: Any) -> str | None:
    try:
        failure: str | None = compiler.recv()
    except EOFError, ConnectionError:
        raise OlocqsError("a compiler's process was killed; is memory short?") from None
    return failure


if __name__ == "__main__":
    from olocqs._cores import cores

    ship(cores())
