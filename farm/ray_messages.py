"""What passes between the master and Ray's driver."""

from __future__ import annotations

from typing import Any, NamedTuple

DRIVER = -1  # in the place of a worker's number
DONE, RAISED, LOST = "done", "raised", "lost"
# Under protocol 5 an array can come back read-only, and a kernel would compile again for it.
PICKLE_PROTOCOL = 4


class Call(NamedTuple):
    """`payload` is a pickled function and its arguments."""

    round: int
    worker: int
    payload: bytes


class Answer(NamedTuple):
    """`payload` is the pickled result if the status is `DONE`, and otherwise a message."""

    round: int
    worker: int
    status: str
    payload: Any
