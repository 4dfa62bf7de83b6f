"""Algebra on many poses at once. A pose is a row of 7: x, y, z and a unit quaternion, xyzw."""

from __future__ import annotations

import numpy as np

from olocqs.kinematics.pose import Pose
from olocqs.trajectory.arrays import Floats

IDENTITY = np.array([0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0])

_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


def as_array(pose: Pose) -> Floats:
    return np.concatenate((pose.xyz, pose.quat_xyzw))


def compose(outer: Floats, inner: Floats) -> Floats:
    """The pose `inner`, given in the frame `outer`, in the frame that `outer` is given in."""
    position = outer[..., :3] + rotated(outer[..., 3:], inner[..., :3])
    return np.concatenate((position, product(outer[..., 3:], inner[..., 3:])), axis=-1)


def invert(pose: Floats) -> Floats:
    back = pose[..., 3:] * (-1, -1, -1, 1)
    return np.concatenate((-rotated(back, pose[..., :3]), back), axis=-1)


def product(first: Floats, second: Floats) -> Floats:
    """(k₁, w₁)(k₂, w₂) = (w₁k₂ + w₂k₁ + k₁ × k₂, w₁w₂ - k₁·k₂)"""
    k1, w1, k2, w2 = first[..., :3], first[..., 3:], second[..., :3], second[..., 3:]
    scalar = w1 * w2 - (k1 * k2).sum(axis=-1, keepdims=True)
    return np.concatenate((w1 * k2 + w2 * k1 + cross(k1, k2), scalar), axis=-1)


def rotated(quaternion: Floats, vector: Floats) -> Floats:
    """v + 2k × (k × v + wv)"""
    axis, scalar = quaternion[..., :3], quaternion[..., 3:]
    return vector + 2 * cross(axis, cross(axis, vector) + scalar * vector)


def cross(first: Floats, second: Floats) -> Floats:
    result: Floats = first[..., _NEXT] * second[..., _LAST] - first[..., _LAST] * second[..., _NEXT]
    return result


def turned_by(turns: Floats) -> Floats:
    """The quaternions of `(..., 3)` rotation vectors; they have no jump in sign."""
    angle = np.linalg.norm(turns, axis=-1, keepdims=True)
    return np.concatenate((turns * np.sinc(angle / (2 * np.pi)) / 2, np.cos(angle / 2)), axis=-1)


def displacement(start: Floats, end: Floats) -> Floats:
    """`(..., 6)`: the step in position, and the shorter rotation vector in `start`'s own axes."""
    change = product(start[..., 3:] * (-1, -1, -1, 1), end[..., 3:])
    axis, scalar = change[..., :3], change[..., 3:]
    sine = np.linalg.norm(axis, axis=-1, keepdims=True).clip(min=1e-150)
    angle = np.copysign(2 * np.arctan2(sine, np.abs(scalar)), scalar)
    return np.concatenate((end[..., :3] - start[..., :3], axis * angle / sine), axis=-1)


def interpolate(start: Floats, step: Floats, progress: Floats) -> Floats:
    """`(n, 7)` poses on a straight line and a great arc (slerp), also beyond both ends."""
    steps = progress[:, None] * step
    return np.hstack((start[:3] + steps[:, :3], product(start[3:], turned_by(steps[:, 3:]))))


def to_frames(poses: Floats) -> Floats:
    """`(n, 4, 3)`: each pose's x, y and z axes, then its position."""
    axes = rotated(poses[:, None, 3:], np.eye(3))
    return np.ascontiguousarray(np.concatenate((axes, poses[:, None, :3]), axis=1))
