"""Keeping Python's garbage collector from pausing a control loop.

Numba and the other libraries leave some 200,000 objects, and a full collection visits them all.
While a loop runs they are frozen, so the collector sees only what is made later. Thawing cannot be
partial, so if the user has frozen objects too, full collections are put off instead.
"""

import gc
import os
import sys
import threading
from collections.abc import Callable

_NEVER = 2**30  # a threshold for full collections


class _Holds:
    def __init__(self) -> None:
        self.lock = threading.RLock()  # a collection may run a finaliser that releases a hold
        self._count = self._modules = 0
        self._threshold: int | None = None  # the user's, while full collections are put off
        self._witness: list[None] = []  # made after our freeze, so it shows any later one

    def take(self) -> None:
        with self.lock:
            self._count += 1
            first, loaded = self._count == 1, len(sys.modules) != self._modules
            self._modules = len(sys.modules)
            # Each freeze also keeps the garbage of the moment, so none is made without need.
            if not first and (self._threshold is not None or not loaded):
                return
            # The count is the quick test; the objects that it counts may be our own.
            if gc.get_freeze_count() and _is_frozen(sys.modules if first else self._witness):
                young, middle, self._threshold = gc.get_threshold()
                gc.set_threshold(young, middle, _NEVER)
            else:
                gc.freeze()
                self._witness = []

    def release(self) -> None:
        with self.lock:
            self._count -= 1
            if not self._count:
                self._restore()

    def _restore(self) -> None:
        if self._threshold is not None:
            young, middle, present = gc.get_threshold()
            gc.set_threshold(young, middle, self._threshold if present == _NEVER else present)
            self._threshold = None
        elif not _is_frozen(self._witness):
            gc.unfreeze()


def _is_frozen(container: object) -> bool:
    return not any(found is container for found in gc.get_objects())


_holds = _Holds()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: setattr(_holds, "lock", threading.RLock()))


def hold_collector() -> Callable[[], None]:
    """Spare the collector all that is loaded by now. Returns the release, to be called once.

    The last release leaves the collector as the user has set it.
    """
    _holds.take()
    return _holds.release
