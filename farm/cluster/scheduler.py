"""Who may use which worker: rounds take turns, earliest deadline first."""

import threading
from collections.abc import Iterable
from time import perf_counter


class Scheduler:
    """Each worker is free, held by one round, or in quarantine: late, lost or not yet warm."""

    def __init__(self, workers: Iterable[int]) -> None:
        self._changed = threading.Condition()
        self._free = set(workers)
        self._held: dict[int, int] = {}  # worker -> round
        self._waiting: list[tuple[float, int]] = []

    @property
    def size(self) -> int:
        """The number that are not in quarantine."""
        with self._changed:
            return len(self._free) + len(self._held)

    def take(self, round_number: int, count: int, deadline: float, until: float) -> list[int]:
        """`count` workers, or all that are not in quarantine; none if not by the time `until`."""
        turn = (deadline, round_number)

        def ready() -> bool:
            return turn == min(self._waiting) and len(self._free) >= min(count, self.size)

        with self._changed:
            self._waiting.append(turn)
            try:
                if not self._changed.wait_for(ready, until - perf_counter()):
                    return []
                taken = sorted(self._free)[:count]
                self._free.difference_update(taken)
                self._held.update(dict.fromkeys(taken, round_number))
                return taken
            finally:
                self._waiting.remove(turn)
                self._changed.notify_all()

    def give_back(self, worker: int) -> None:
        """The worker has answered, in time or not, and so is free."""
        with self._changed:
            self._held.pop(worker, None)
            self._free.add(worker)
            self._changed.notify_all()

    def quarantine(self, worker: int, round_number: int | None = None) -> int:
        """Set a worker aside until it is given back; with a round, only if that still holds it.

        Returns the round that held it, or 0.
        """
        with self._changed:
            holder = self._held.get(worker, 0)
            if round_number in (None, holder):
                self._held.pop(worker, None)
                self._free.discard(worker)
                self._changed.notify_all()
            return holder
