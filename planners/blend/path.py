"""The tip's path in time: a segment to each target, and a transition at each end of a segment.

A path of n segments has 2n + 1 regions. Region 2k is the transition before segment k, and region 2k
+ 1, the straight, is what the transitions leave of that segment. The last region is the stop. Poses
are arrays of 7 (see `kinematics.pose_array`).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olocqs.kinematics import pose_array
from olocqs.planners.blend.frames import accommodated, in_base, in_frame
from olocqs.planners.blend.options import Accommodation, Frame
from olocqs.planners.blend.transition import blended
from olocqs.trajectory.arrays import Floats

# Starting and stopping use the symmetric blend, which keeps to the line.
_REST_PREVIEW, _REST_COMPENSATION = 0.5, 1.0
_DIFFERENCE_STEP = 1e-4  # of time and of progress, for differences


class Target(NamedTuple):
    """A `Via` with its defaults filled in.

    Attributes:
        name: what messages call it.
        joints: the configuration that it was given as, if it was.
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
        """Its `(7,)` pose in the base, at the frames' time `clock` [s]."""
        pose: Floats = in_base(self.frame, np.array([clock]), self.pose[None])[0]
        return pose


class CartesianSegment(NamedTuple):
    """A straight move at constant speed in its target's frame.

    Attributes:
        begin, duration: [s], in the plan's time.
        origin: the `(7,)` pose that it starts from, in that frame.
        step: the `(6,)` displacement from there to the target.
    """

    target: Target
    begin: float
    duration: float
    origin: Floats
    step: Floats

    def least_duration(self, speed_share: float = 1.0) -> float:
        """The least duration [s] that the target allows, at this share of its speeds."""
        distance, angle = np.linalg.norm(self.step.reshape(2, 3), axis=1).tolist()
        travel = max(distance / self.target.speed, angle / self.target.turn_rate)
        return float(max(travel / speed_share, self.target.duration))

    def twists(self, clock: float) -> Floats:
        """`(2, 2, 6)` at its start and its end: the velocity that its frame gives the tip, and its
        own velocity times its duration. Turns are about the tip's own axes."""
        if self.target.frame is None:
            return np.array([[0 * self.step, self.step]] * 2)
        progress = np.add.outer((0.0, 1.0), (0.0, 0.0, _DIFFERENCE_STEP)).ravel()
        times = (
            np.add.outer((0.0, self.duration), (0.0, _DIFFERENCE_STEP, 0.0)).ravel()
            + clock
            + self.begin
        )
        line = pose_array.interpolate(self.origin, self.step, progress)
        poses = in_base(self.target.frame, times, line).reshape(2, 3, 7)
        return pose_array.displacement(poses[:, :1], poses[:, 1:]) / _DIFFERENCE_STEP


class CartesianRequest(NamedTuple):
    """What the tip's path must do, whatever its timing.

    Attributes:
        start: the tip's `(7,)` pose at the plan's time 0.
        clock: the frames' time at that moment [s].
        order: how many derivatives are continuous.
        under_way: the segment to the first target, if the arm is on it already. It cannot change,
            and the first region is empty.
    """

    start: Floats
    targets: Sequence[Target]
    clock: float
    order: int
    accommodate: Accommodation | None
    under_way: CartesianSegment | None = None

    @property
    def moves(self) -> bool:
        """Whether the segments' shapes depend on when they are travelled."""
        return self.accommodate is not None or any(target.frame for target in self.targets)

    def previews(self) -> Floats:
        """`(n + 1,)` of each transition."""
        inner = [target.preview for target in self.targets[:-1]]
        return np.array([_REST_PREVIEW, *inner, _REST_PREVIEW])


class CartesianPath:
    """The path for `(n,)` durations of the segments and `(n + 1,)` of the transitions [s].

    Attributes:
        via_times: `(n + 1,)` when each segment begins, and when the last one ends.
        bounds: `(2n + 2,)` when each region begins, and when the last one ends.
    """

    def __init__(self, request: CartesianRequest, durations: Floats, transitions: Floats) -> None:
        self._request, self._previews = request, request.previews()
        begin = _REST_PREVIEW * transitions[0] if not request.under_way else request.under_way.begin
        self.via_times = begin + np.concatenate(([0.0], np.cumsum(durations)))
        opens = self.via_times - self._previews * transitions
        self.bounds = np.column_stack((opens, opens + transitions)).ravel()
        self.bounds[: 2 if request.under_way else 1] = 0.0
        self.segments = [request.under_way] if request.under_way else []
        for k in range(len(self.segments), len(durations)):
            self.segments.append(self._segment(k, float(durations[k])))

    def poses(self, region: int, times: Floats) -> Floats:
        """`(len(times), 7)` in the base. In a transition, `times` must span all of it."""
        index, is_straight = divmod(region, 2)
        if is_straight:
            return self._on_segment(index, times)
        inner = 0 < index < len(self.segments)
        compensation = self.segments[index - 1].target.compensation if inner else _REST_COMPENSATION
        s = (times - times[0]) / (times[-1] - times[0])
        first, second = self._on_segment(index - 1, times), self._on_segment(index, times)
        return blended(first, second, s, self._previews[index], compensation, self._request.order)

    def _segment(self, index: int, duration: float) -> CartesianSegment:
        request, begin = self._request, float(self.via_times[index])
        target, clock = request.targets[index], np.array([request.clock + begin])
        if index:
            previous = request.targets[index - 1].pose_at(clock[0])
        else:  # the nominal pose that, once accommodated, is where the tip stands
            moved = accommodated(request.accommodate, clock, request.start[None])[0]
            previous = pose_array.compose(
                pose_array.compose(request.start, pose_array.invert(moved)), request.start
            )
        origin = in_frame(target.frame, clock, previous[None])[0]
        return CartesianSegment(
            target, begin, duration, origin, pose_array.displacement(origin, target.pose)
        )

    def _on_segment(self, index: int, times: Floats) -> Floats:
        """`(len(times), 7)` poses in the base, on a segment's line continued past its ends.

        Segment −1 is rest at the start, and segment n is rest where the last target is when the
        plan ends.
        """
        request = self._request
        if index < 0:
            return np.tile(request.start, (len(times), 1))
        if index == len(self.segments):
            clock = request.clock + self.bounds[-1:]
            end = accommodated(
                request.accommodate, clock, request.targets[-1].pose_at(clock[0])[None]
            )
            return np.tile(end, (len(times), 1))
        segment, clocks = self.segments[index], request.clock + times
        line = pose_array.interpolate(
            segment.origin, segment.step, (times - segment.begin) / segment.duration
        )
        return accommodated(
            request.accommodate, clocks, in_base(segment.target.frame, clocks, line)
        )
