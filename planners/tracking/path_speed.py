"""`PathSpeed`: the speed along a path whose set speed and length change, after Red (2000)."""

import math
import weakref
from dataclasses import dataclass
from typing import cast

import numpy as np

from olocqs.kinematics.pose import Pose, as_pose
from olocqs.kinematics.rotation import Quaternion, apply_rotation_vector, relative_rotation_vector
from olocqs.kinematics.vectors import Vector, scale
from olocqs.planners.point_to_point.s_curve import AxisLimits
from olocqs.planners.tracking.speed_profile import approach
from olocqs.planners.tracking.target_tracking import leads_to_rest
from olocqs.trajectory.collector import hold_collector
from olocqs.trajectory.errors import InputError, PlanningError
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.pieces import advanced, from_joint_pieces, velocity_at_zero_acceleration
from olocqs.trajectory.trajectory import Trajectory
from olocqs.trajectory.validation import cycle_time, magnitude


@dataclass(slots=True)
class PathState:
    """One cycle's result, along the path.

    Attributes:
        time: [s]
        distance: from the path's start [m, or the path's own unit].
        idle: at rest on the path's end. A pause short of it is not idle.
    """

    time: float
    distance: float
    speed: float
    acceleration: float
    idle: bool


class PathSpeed:
    """Reaches each set speed in minimum time, never goes back, and stops exactly on the length.

    `speed` and `length` may be set at any cycle, from any thread.

    Args:
        length: of the path [m, or any unit that the others share].
        speed: the set speed [m/s]; 0 pauses.
        acceleration: the limit while speeding up [m/s²].
        deceleration: the limit while slowing down [m/s²]; the same by default.
        jerk: [m/s³]; None for no limit.
        cycle: the time that one `step` advances [s].
    """

    __slots__ = (
        "__weakref__", "_acceleration", "_applied", "_began", "_cycle", "_cycles", "_deceleration",
        "_jerk", "_length", "_line", "_motion", "_pieces", "_speed", "_state",
    )  # fmt: skip

    def __init__(
        self,
        length: float,
        *,
        speed: float,
        acceleration: float,
        deceleration: float | None = None,
        jerk: float | None = None,
        cycle: float = 0.001,
    ) -> None:
        self._length = magnitude(length, "length", zero=True)
        self._speed = magnitude(speed, "speed", zero=True)
        self._acceleration = magnitude(acceleration, "acceleration")
        self._deceleration = (
            self._acceleration if deceleration is None else magnitude(deceleration, "deceleration")
        )
        self._jerk = math.inf if jerk in (None, math.inf) else magnitude(jerk, "jerk")
        self._cycle = cycle_time(cycle)
        self._line: _Line | None = None
        self._state, self._cycles = (0.0, 0.0, 0.0), 0
        self._plan((self._speed, self._length))
        weakref.finalize(self, hold_collector())

    @classmethod
    def line(
        cls,
        start: Pose,
        end: Pose,
        *,
        speed: float,
        acceleration: float,
        deceleration: float | None = None,
        jerk: float | None = None,
        cycle: float = 0.001,
        radius: float = 0.1,
    ) -> PathSpeed:
        """A straight move that turns steadily about one axis; `pose` follows it.

        Its length is the distance, or the arc that the turn makes at `radius` [m] if that is
        longer. A longer `length` carries both on beyond `end`.
        """
        line = _Line(as_pose(start, "start"), as_pose(end, "end"), magnitude(radius, "radius"))
        limits = {"acceleration": acceleration, "deceleration": deceleration, "jerk": jerk}
        path = cls(line.length, speed=speed, cycle=cycle, **limits)  # type: ignore[arg-type]
        path._line = line
        return path

    @property
    def speed(self) -> float:
        """The set speed."""
        return self._speed

    @speed.setter
    def speed(self, speed: float) -> None:
        self._speed = magnitude(speed, "speed", zero=True)

    @property
    def length(self) -> float:
        """The whole path's, from its start. It may only grow."""
        return self._length

    @length.setter
    def length(self, length: float) -> None:
        length = magnitude(length, "length", zero=True)
        if length < self._length:
            raise InputError(
                f"length is {length:.9g}, but the path is already {self._length:.9g} long and may "
                "only grow; set the speed to 0 to stop short"
            )
        if self._line is not None and self._line.length == 0 < length:
            raise InputError("a line that starts and ends on one pose has no direction to go on in")
        self._length = length

    @property
    def pose(self) -> Pose | None:
        """Where the last `step` left a `line`; None for any other path."""
        return None if self._line is None else self._line.pose_at(self._state[0])

    def step(self) -> PathState:
        """Advance one cycle."""
        if (command := (self._speed, self._length)) != self._applied:
            self._plan(command)
        self._cycles += 1
        elapsed, pieces = (self._cycles - self._began) * self._cycle, self._pieces
        while len(pieces) > 1 and pieces[-2][0] <= elapsed:
            pieces.pop()
        begins, distance, speed, acceleration, jerk = pieces[-1]
        self._state = advanced((distance, speed, acceleration), jerk, elapsed - begins)
        idle = len(pieces) == 1 and distance == command[1]
        return PathState(self._cycles * self._cycle, *self._state, idle)

    def _plan(self, command: tuple[float, float]) -> None:
        (speed, length), inv_jerk = command, 1 / self._jerk
        axis = AxisLimits(speed, 0.0, self._acceleration, self._deceleration, inv_jerk)
        pieces, (_, v, a) = approach(self._state, length, axis), self._state
        v_max = max(speed, v, velocity_at_zero_acceleration(v, a, inv_jerk)) or 1.0
        a_max = max(self._acceleration, self._deceleration)
        limits = Limits(velocity=v_max, acceleration=a_max, jerk=self._jerk)
        ends, names = pieces[-1], limits.joint_names
        motion = from_joint_pieces([pieces], ends[1:4, None], np.array((0.0, ends[0])), names)
        if not leads_to_rest(motion, np.array(self._state)[:, None], limits):
            raise PlanningError(f"no valid motion was found for speed {speed:g}, length {length:g}")
        self._motion, self._applied, self._began = motion, command, self._cycles
        self._pieces: list[list[float]] = pieces.tolist()[::-1]  # the one being played is last


def motion_of(path: PathSpeed) -> Trajectory:
    """What has been played since the last change, and is still to be played."""
    return path._motion


class _Line:
    def __init__(self, start: Pose, end: Pose, radius: float) -> None:
        self.start, self.end = start, end
        self.orientation = cast(Quaternion, tuple(start.quat_xyzw.tolist()))
        last = cast(Quaternion, tuple(end.quat_xyzw.tolist()))
        self.turn: Vector = relative_rotation_vector(self.orientation, last)
        self.length = max(math.dist(start.xyz, end.xyz), radius * math.hypot(*self.turn))

    def pose_at(self, distance: float) -> Pose:
        share = distance / self.length if distance else 0.0
        xyz = (1 - share) * self.start.xyz + share * self.end.xyz
        return Pose(xyz, apply_rotation_vector(self.orientation, scale(share, self.turn)))
