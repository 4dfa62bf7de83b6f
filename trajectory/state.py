"""One cycle's set point."""

from dataclasses import dataclass

from olocqs.trajectory.arrays import Floats


@dataclass(slots=True, eq=False)
class State:
    """The arm's set point for one control cycle. Its arrays are the caller's to keep.

    They may be rows of a block that neighbouring cycles share, though no two states overlap.

    Attributes:
        time: since the generator was made [s].
        position: `(dof,)` [rad or m]
        velocity: `(dof,)`
        acceleration: `(dof,)`
        passed: the number of waypoints passed so far, not counting the start.
        idle: the arm is at rest, with nothing left to do. A pause on the way is not idle.
    """

    time: float
    position: Floats
    velocity: Floats
    acceleration: Floats
    passed: int
    idle: bool
