"""Opening a farm. Those who ask for the same workers share one."""

import atexit
import contextlib
import operator
import os
import threading
from collections.abc import Iterator

from olocqs.farm.cluster.address import check_address
from olocqs.farm.workers import Farm, InProcessFarm
from olocqs.trajectory.errors import InputError

MOST_WORKERS = 256
_KEPT_SECONDS = 60.0

_lock = threading.RLock()
_farms: dict[tuple[int, str | None], Farm] = {}
_users: dict[tuple[int, str | None], int] = {}
_kept = contextlib.ExitStack()


@contextlib.contextmanager
def open_farm(workers: int, address: str | None = None) -> Iterator[Farm]:
    """Ray workers, which end when their last user is done; with none, the farm in process."""
    key = check_farm(workers, address)
    if not key[0]:
        yield InProcessFarm()
        return
    from olocqs.farm.cluster.ray_farm import RayFarm

    with _lock:
        if key not in _farms:
            _farms[key], _users[key] = RayFarm(*key), 0
        _users[key] += 1
        farm = _farms[key]
    try:
        yield farm
    finally:
        with _lock:
            if _farms.get(key) is farm:  # not so in the child of a fork
                _users[key] -= 1
                if not _users[key]:
                    del _users[key]
                    _farms.pop(key).close()


def keep_farm(workers: int, address: str | None) -> None:
    """Hold an open farm for a while, in place of any other, as Ray takes seconds to start."""
    with _lock:
        earlier, timer = _kept.pop_all(), threading.Timer(_KEPT_SECONDS, release_kept_farm)
        _kept.enter_context(open_farm(workers, address))
        _kept.callback(timer.cancel)
        timer.daemon = True
        timer.start()
    earlier.close()


@atexit.register
def release_kept_farm() -> None:
    """Let go of what `keep_farm` holds."""
    with _lock:
        _kept.close()


def check_farm(workers: int, address: str | None) -> tuple[int, str | None]:
    """A user's values, or an `InputError`."""
    check_address(address)
    if not (count := _count(workers)) and address is not None:
        raise InputError(f"to use the cluster at {address}, ask for 1 or more workers")
    return count, address


def _count(workers: int) -> int:
    with contextlib.suppress(TypeError):
        if 0 <= (count := operator.index(workers)) <= MOST_WORKERS:
            return count
    raise InputError(f"workers is {workers!r:.40}; it must be a whole number, 0 to {MOST_WORKERS}")


def _forget_farms() -> None:
    """The child of a fork has none of their threads, so it must open farms of its own."""
    global _lock
    _lock = threading.RLock()
    _farms.clear()
    _users.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_farms)
