"""Frames that move, and the calls on users' functions."""

from dataclasses import dataclass

import numpy as np

from olocqs.kinematics.pose import Pose, as_pose
from olocqs.kinematics.pose_array import as_array, compose, interpolate, invert
from olocqs.kinematics.rotation import conjugate, rotate
from olocqs.planners.blend.options import Accommodation, Frame
from olocqs.trajectory.arrays import Floats


@dataclass(frozen=True, eq=False)
class SteadyFrame:
    """A frame at constant velocity, such as a belt or a turntable.

    Attributes:
        start: its `(7,)` pose at time 0.
        velocity, angular_velocity: `(3,)` in the base's axes [m/s, rad/s].
    """

    start: Floats
    velocity: Floats
    angular_velocity: Floats

    def __call__(self, time: float) -> Pose:
        pose = self.poses_at(np.array([time]))[0]
        return Pose(pose[:3], pose[3:])

    def poses_at(self, times: Floats) -> Floats:
        """`(n, 7)` poses at `(n,)` times [s]."""
        x, y, z, w = self.start[3:].tolist()
        in_own_axes = rotate(conjugate((x, y, z, w)), self.angular_velocity.tolist())
        return interpolate(self.start, np.concatenate((self.velocity, in_own_axes)), times)


def in_base(frame: Frame | None, times: Floats, poses: Floats) -> Floats:
    """`(n, 7)` poses that are given in `frame` at `(n,)` times [s], as seen from the base."""
    return poses if frame is None else compose(_frame_poses(frame, times), poses)


def in_frame(frame: Frame | None, times: Floats, poses: Floats) -> Floats:
    """The inverse of `in_base`."""
    return poses if frame is None else compose(invert(_frame_poses(frame, times)), poses)


def accommodated(hook: Accommodation | None, times: Floats, poses: Floats) -> Floats:
    """`(n, 7)` nominal poses at `(n,)` times [s], as the user's `accommodate` changes them."""
    if hook is None:
        return poses
    pairs = zip(times.tolist(), poses, strict=True)
    changed = (hook(time, Pose(pose[:3], pose[3:])) for time, pose in pairs)
    return np.array([as_array(as_pose(pose, "the result of accommodate")) for pose in changed])


def _frame_poses(frame: Frame, times: Floats) -> Floats:
    if isinstance(frame, SteadyFrame):
        return frame.poses_at(times)
    return np.array([as_array(as_pose(frame(t), "the result of a frame")) for t in times.tolist()])
