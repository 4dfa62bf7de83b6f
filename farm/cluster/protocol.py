"""What passes between the master and Ray's driver."""

import contextlib
import pickle
import socket
from collections.abc import Iterator
from typing import Any, NamedTuple

DRIVER = -1  # in the place of a worker's number
NOTICE = 0  # in the place of a round's number

DONE, RAISED, LOST = "done", "raised", "lost"
# Notices only. `REFUSED` is `LOST` for a reason that the user can mend.
WARMING, READY, REFUSED = "warming", "ready", "refused"

# Under protocol 5 an array can come back read-only, and a kernel would compile again for it.
PICKLE_PROTOCOL = 4


class Call(NamedTuple):
    """`payload` is a pickled function and its arguments, and `timeout` the master's wait [s].

    A call on `DRIVER` is a warm-up, which every worker makes, and every later replacement too.
    """

    round: int
    worker: int
    payload: bytes
    timeout: float


class Answer(NamedTuple):
    """`payload` is a pickled result if `DONE`, a count of warm-ups if `READY`, or a message."""

    round: int
    worker: int
    status: str
    payload: Any


def send(connection: socket.socket, message: Call | Answer) -> None:
    """Straight to the socket, so that a large payload is not copied. It is lost if that is shut."""
    with contextlib.suppress(OSError), connection.makefile("wb") as stream:
        pickle.dump(message, stream, PICKLE_PROTOCOL)


def received(connection: socket.socket) -> Iterator[Any]:
    """Each message, until the connection ends, as it may in the middle of one."""
    ends = contextlib.suppress(EOFError, OSError, pickle.UnpicklingError)
    with ends, connection.makefile("rb") as stream:
        while True:
            yield pickle.load(stream)
