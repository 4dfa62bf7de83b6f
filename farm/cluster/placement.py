"""Which node of the cluster each worker goes to."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from time import monotonic
from typing import NamedTuple

_QUARANTINE = 90.0  # [s]; longer than Ray takes to see for itself that a node is gone


class Node(NamedTuple):
    """`local` is for the node on which the master runs."""

    id: str
    address: str
    cpus: float
    local: bool


class Placement:
    """Spreads workers over the nodes that offer CPUs, in proportion. Any thread may call it.

    Args:
        living: gives the nodes that Ray takes to be alive. It may block.
    """

    def __init__(self, living: Callable[[], Sequence[Node]]) -> None:
        self._living, self._lock = living, threading.Lock()
        self._homes: dict[int, str] = {}
        self._quarantined: dict[str, float] = {}  # until when

    def choose(self, worker: int) -> Node:
        nodes = self._living()
        with self._lock:
            self._homes.pop(worker, None)
            counts, now = Counter(self._homes.values()), monotonic()

            def rank(node: Node) -> tuple[float, ...]:
                until = max(self._quarantined.get(node.id, now), now)
                return until, counts[node.id] / (node.cpus or 1), -node.cpus, not node.local

            chosen = min([node for node in nodes if node.cpus] or nodes, key=rank)
            self._homes[worker] = chosen.id
            return chosen

    def quarantine(self, node: Node) -> None:
        """For a while, use this node only if there is no other."""
        with self._lock:
            self._quarantined[node.id] = monotonic() + _QUARANTINE
