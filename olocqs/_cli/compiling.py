"""Progress while Numba compiles, which it does only for kernels that are not in its cache."""

import contextlib
import functools
import sys
import time
from collections.abc import Iterator
from typing import Any

from olocqs._cli.printing import say

_SECONDS_BETWEEN_LINES = 3.0


@contextlib.contextmanager
def compilation_shown() -> Iterator[None]:
    """Say when compilation starts, and every few seconds which function it has reached."""
    from numba.core import event

    with event.install_listener("numba:compile", _listener()):
        yield


@functools.cache
def show_compilation_if_watched() -> None:
    """The same for good, at a terminal or in a notebook, where a silent wait looks like a hang."""
    from numba.core import event

    if "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)():
        event.register("numba:compile", _listener())


def _listener() -> Any:
    from numba.core import event

    progress = _Progress()

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, compilation: Any) -> None:
            progress.reach(compilation.data["dispatcher"].py_func)

        def on_end(self, compilation: Any) -> None:
            pass

    return Listener()


class _Progress:
    def __init__(self) -> None:
        self._functions = 0
        self._began = self._last_line = 0.0

    def reach(self, function: Any) -> None:
        if not function.__module__.startswith("olocqs."):
            return
        now = time.monotonic()
        self._functions += 1
        if self._functions == 1:
            self._began = self._last_line = now
            say("Compiling kernels for olocqs. That can take minutes, but only on the first run.")
        elif now - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = now
            module = function.__module__.removeprefix("olocqs.")
            say(f"  {now - self._began:3.0f} s: function {self._functions}, in {module}")
