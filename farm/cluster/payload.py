"""Pickling a call for a worker. A solver's state makes it large, and copies stay in the heap."""

import pickle
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from olocqs.farm.cluster.protocol import PICKLE_PROTOCOL

_WITHOUT_COPIES = 5  # the protocol that hands an array's own buffer to the file


def payload_of(function: Callable[..., Any], *arguments: Any) -> bytes:
    """It copies each array once, where `pickle.dumps` would hold up to three copies."""
    parts: list[Any] = []
    _Pickler(SimpleNamespace(write=parts.append), _WITHOUT_COPIES).dump((function, arguments))
    return b"".join(parts)


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """A read-only array goes as under `PICKLE_PROTOCOL`, and so arrives writable."""
        read_only = isinstance(value, np.ndarray) and not value.flags.writeable
        return value.__reduce_ex__(PICKLE_PROTOCOL) if read_only else NotImplemented
