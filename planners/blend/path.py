"""The tip's path in time: a leg to each target, and a transition at each end of every leg.

A plan of n legs has 2n + 1 regions. Region 2k is the transition before leg k, and region 2k + 1
is what is left of that leg as a straight; the last region is the stop.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olocqs.planners.blend import poses
from olocqs.planners.blend.frames import accommodated, in_base, in_frame
from olocqs.planners.blend.options import Accommodation, Frame
from olocqs.planners.blend.transition import blended
from olocqs.trajectory.arrays import Floats

# Starting and stopping use the symmetric blend, which keeps to the line.
_REST_PREVIEW, _REST_COMPENSATION = 0.5, 1.0
_NUDGE = 1e-4  # of time and of progress, for differences


class Target(NamedTuple):
    """A `Via` with its defaults filled in.

    Attributes:
        name: what messages call it.
        joints: the row that it was given as, if it was.
    """

    name: str
    pose: Floats
    frame: Frame | None
    speed: float
    turn_rate: float
    duration: float
    preview: float
    compensation: float
    joints: Floats | None = None

    def pose_at(self, clock: float) -> Floats:
        """In the base."""
        row: Floats = in_base(self.frame, np.array([clock]), self.pose[None])[0]
        return row


class Leg(NamedTuple):
    """A straight `step` from `origin`, both in the target's frame, from the time `begin` on."""

    target: Target
    begin: float
    duration: float
    origin: Floats
    step: Floats

    def least_duration(self, speed_share: float = 1.0) -> float:
        """What the target's own duration, and this share of its speeds, allow."""
        distance, angle = np.linalg.norm(self.step.reshape(2, 3), axis=1).tolist()
        travel = max(distance / self.target.speed, angle / self.target.turn_rate)
        return float(max(travel / speed_share, self.target.duration))

    def twists(self, clock: float) -> Floats:
        """`(2, 2, 6)` at its start and its end: the velocity that its frame gives the tip, and its
        own velocity times its duration. Turns are about the tip's own axes."""
        if self.target.frame is None:
            return np.array([[0 * self.step, self.step]] * 2)
        progress = np.add.outer((0.0, 1.0), (0.0, 0.0, _NUDGE)).ravel()
        times = np.add.outer((0.0, self.duration), (0.0, _NUDGE, 0.0)).ravel() + clock + self.begin
        line = poses.along(self.origin, self.step, progress)
        rows = in_base(self.target.frame, times, line).reshape(2, 3, 7)
        return poses.displacement(rows[:, :1], rows[:, 1:]) / _NUDGE


class Course(NamedTuple):
    """What the path has to do.

    Attributes:
        start: the tip's pose at the plan's time 0.
        clock: the frames' time at that moment [s].
        order: how many derivatives are continuous.
        under_way: the leg to the first target, if the arm is on it already. It cannot change,
            and the first region is empty.
    """

    start: Floats
    targets: Sequence[Target]
    clock: float
    order: int
    accommodate: Accommodation | None
    under_way: Leg | None = None

    @property
    def moves(self) -> bool:
        """Whether the legs' shapes depend on when they are travelled."""
        return self.accommodate is not None or any(target.frame for target in self.targets)

    def previews(self) -> Floats:
        """`(n + 1,)` of each transition."""
        inner = [target.preview for target in self.targets[:-1]]
        return np.array([_REST_PREVIEW, *inner, _REST_PREVIEW])


class Path:
    """A course with `(n,)` durations for its legs and `(n + 1,)` for its transitions [s].

    Attributes:
        via_times: `(n + 1,)` when each leg begins, and when the last one ends.
        bounds: `(2n + 2,)` when each region begins, and when the last one ends.
    """

    def __init__(self, course: Course, durations: Floats, transitions: Floats) -> None:
        self._course, self._previews = course, course.previews()
        begin = _REST_PREVIEW * transitions[0] if not course.under_way else course.under_way.begin
        self.via_times = begin + np.concatenate(([0.0], np.cumsum(durations)))
        opens = self.via_times - self._previews * transitions
        self.bounds = np.column_stack((opens, opens + transitions)).ravel()
        self.bounds[: 2 if course.under_way else 1] = 0.0
        self.legs = [course.under_way] if course.under_way else []
        for k in range(len(self.legs), len(durations)):
            self.legs.append(self._leg(k, float(durations[k])))

    def poses(self, region: int, times: Floats) -> Floats:
        """`(len(times), 7)` in the base. In a transition, `times` must span all of it."""
        index, is_straight = divmod(region, 2)
        if is_straight:
            return self._on_leg(index, times)
        inner = 0 < index < len(self.legs)
        compensation = self.legs[index - 1].target.compensation if inner else _REST_COMPENSATION
        s = (times - times[0]) / (times[-1] - times[0])
        first, second = self._on_leg(index - 1, times), self._on_leg(index, times)
        return blended(first, second, s, self._previews[index], compensation, self._course.order)

    def _leg(self, index: int, duration: float) -> Leg:
        course, begin = self._course, float(self.via_times[index])
        target, clock = course.targets[index], np.array([course.clock + begin])
        if index:
            left = course.targets[index - 1].pose_at(clock[0])
        else:  # the nominal pose that, once accommodated, is where the tip stands
            moved = accommodated(course.accommodate, clock, course.start[None])[0]
            left = poses.composed(poses.composed(course.start, poses.inverted(moved)), course.start)
        origin = in_frame(target.frame, clock, left[None])[0]
        return Leg(target, begin, duration, origin, poses.displacement(origin, target.pose))

    def _on_leg(self, index: int, times: Floats) -> Floats:
        """Before the first leg the tip rests, and after the last it rests where that leg's target
        is when the plan ends."""
        course = self._course
        if index < 0:
            return np.tile(course.start, (len(times), 1))
        if index == len(self.legs):
            clock = course.clock + self.bounds[-1:]
            end = accommodated(
                course.accommodate, clock, course.targets[-1].pose_at(clock[0])[None]
            )
            return np.tile(end, (len(times), 1))
        leg, clocks = self.legs[index], course.clock + times
        line = poses.along(leg.origin, leg.step, (times - leg.begin) / leg.duration)
        return accommodated(course.accommodate, clocks, in_base(leg.target.frame, clocks, line))
