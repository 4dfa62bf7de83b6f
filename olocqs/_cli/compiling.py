"""Progress while Numba compiles, which it does only for kernels that are not in its cache."""

import contextlib
import time
from collections.abc import Iterator
from typing import Any

from olocqs._cli.printing import say

_SECONDS_BETWEEN_LINES = 3.0


@contextlib.contextmanager
def compilation_shown() -> Iterator[None]:
    """Say when compilation starts, and every few seconds which function it has reached."""
    from numba.core import event

    progress = _Progress()

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, compilation: Any) -> None:
            progress.reach(compilation.data["dispatcher"].py_func)

        def on_end(self, compilation: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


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
            say("Compiling kernels. They are cached, so only this first run waits for them.")
        elif now - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = now
            module = function.__module__.removeprefix("olocqs.")
            say(f"  {now - self._began:3.0f} s: function {self._functions}, in {module}")
