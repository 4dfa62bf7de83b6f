"""Opening a farm. Those who ask for the same workers share one."""

from __future__ import annotations

import contextlib
import operator
import threading
from collections.abc import Iterator

from olocqs.farm.cluster.address import check_address
from olocqs.farm.workers import Farm, InProcessFarm
from olocqs.trajectory.errors import InputError

MOST_WORKERS = 256

_lock = threading.RLock()
_farms: dict[tuple[int, str | None], Farm] = {}
_users: dict[tuple[int, str | None], int] = {}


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
    try:
        yield _farms[key]
    finally:
        with _lock:
            _users[key] -= 1
            if not _users[key]:
                del _users[key]
                _farms.pop(key).close()


def check_farm(workers: int, address: str | None) -> tuple[int, str | None]:
    """A user's values, or an `InputError`."""
    check_address(address)
    if not _count(workers) and address is not None:
        raise InputError(f"to use the cluster at {address}, ask for 1 or more workers")
    return _count(workers), address


def _count(workers: int) -> int:
    with contextlib.suppress(TypeError):
        if 0 <= (count := operator.index(workers)) <= MOST_WORKERS:
            return count
    raise InputError(f"workers is {workers!r:.40}; it must be a whole number, 0 to {MOST_WORKERS}")
