"""What drawing and saving need of a `Trajectory`, which imports them for its own methods."""

from typing import Protocol

from numpy.typing import ArrayLike

from olocqs.trajectory.arrays import Floats


class Curve(Protocol):
    """The read-only side of a `Trajectory`, which documents each member."""

    @property
    def duration(self) -> float: ...
    @property
    def dof(self) -> int: ...
    @property
    def joint_names(self) -> tuple[str, ...]: ...
    @property
    def waypoint_times(self) -> Floats: ...
    @property
    def breakpoints(self) -> Floats: ...
    @property
    def coefficients(self) -> Floats: ...
    def __call__(self, t: ArrayLike, order: int = 0) -> Floats: ...
