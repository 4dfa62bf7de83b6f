"""Algebra on many poses at once.

A pose is an array of 7: x, y, z [m] and a unit quaternion, xyzw. Leading axes broadcast.
"""

import numpy as np

from olocqs.kinematics.pose import Pose
from olocqs.kinematics.rotation import Quaternion, conjugate, exp, log, product, rotate, to_matrix
from olocqs.kinematics.vectors import Vector, add, load, scale, store
from olocqs.trajectory.arrays import Floats, Floats2
from olocqs.trajectory.compiled import brief_kernel, inner

IDENTITY = np.array([0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0])


def as_array(pose: Pose) -> Floats:
    """`(7,)`"""
    return np.concatenate((pose.xyz, pose.quat_xyzw))


def compose(parent: Floats, child: Floats) -> Floats:
    """parent·child: the pose `child`, given in `parent`, in the frame that `parent` is given in."""
    pairs = _paired(parent, child)
    return _compose(*pairs.reshape(2, -1, 7)).reshape(pairs.shape[1:])


def invert(poses: Floats) -> Floats:
    return _invert(_owned(poses).reshape(-1, 7)).reshape(poses.shape)


def displacement(start: Floats, end: Floats) -> Floats:
    """`(..., 6)`: the change of position [m], and log(start⁻¹·end) [rad], in `start`'s own axes."""
    pairs = _paired(start, end)
    return _displacement(*pairs.reshape(2, -1, 7)).reshape(*pairs.shape[1:-1], 6)


def interpolate(start: Floats, step: Floats, progress: Floats) -> Floats:
    """`(n, 7)` poses at `(n,)` multiples of the `(6,)` `displacement` `step` from `start`.

    They lie on a straight line and a great arc (slerp), also outside [0, 1].
    """
    return _interpolate(_owned(start[None]), np.multiply.outer(progress, step, order="C"))


def to_frames(poses: Floats) -> Floats:
    """The `(n, 4, 4)` homogeneous transforms of `(n, 7)` poses."""
    return _to_frames(_owned(poses))


def _owned(values: Floats) -> Floats:
    """A copy of the one kind of array that kernels are compiled for."""
    return np.array(values, np.float64, order="C")


def _paired(first: Floats, second: Floats) -> Floats:
    pairs = np.empty((2, *np.broadcast(first, second).shape))
    pairs[0], pairs[1] = first, second
    return pairs


@brief_kernel
def _compose(parents: Floats2, children: Floats2) -> Floats:
    poses = np.empty(parents.shape)
    for k in range(len(poses)):
        rotation = _rotation(parents, k)
        position = add(load(parents, k, 0), rotate(rotation, load(children, k, 0)))
        _store_pose(poses, k, position, product(rotation, _rotation(children, k)))
    return poses


@brief_kernel
def _invert(poses: Floats2) -> Floats:
    inverses = np.empty(poses.shape)
    for k in range(len(poses)):
        inverse = conjugate(_rotation(poses, k))
        _store_pose(inverses, k, scale(-1.0, rotate(inverse, load(poses, k, 0))), inverse)
    return inverses


@brief_kernel
def _displacement(starts: Floats2, ends: Floats2) -> Floats:
    steps = np.empty((len(starts), 6))
    for k in range(len(steps)):
        store(steps, k, 0, add(load(ends, k, 0), scale(-1.0, load(starts, k, 0))))
        store(steps, k, 3, log(product(conjugate(_rotation(starts, k)), _rotation(ends, k))))
    return steps


@brief_kernel
def _interpolate(start: Floats2, steps: Floats2) -> Floats:
    poses = np.empty((len(steps), 7))
    for k in range(len(poses)):
        position = add(load(start, 0, 0), load(steps, k, 0))
        _store_pose(poses, k, position, product(_rotation(start, 0), exp(load(steps, k, 3))))
    return poses


@brief_kernel
def _to_frames(poses: Floats2) -> Floats:
    frames = np.zeros((len(poses), 4, 4))
    for k in range(len(poses)):
        matrix = to_matrix(_rotation(poses, k))
        for axis in range(3):
            store(frames[k], axis, 0, matrix[axis])
            frames[k, axis, 3] = poses[k, axis]
        frames[k, 3, 3] = 1.0
    return frames


@inner
def _rotation(poses: Floats, k: int) -> Quaternion:
    return poses[k, 3], poses[k, 4], poses[k, 5], poses[k, 6]


@inner
def _store_pose(poses: Floats, k: int, position: Vector, rotation: Quaternion) -> None:
    store(poses, k, 0, position)
    poses[k, 3], poses[k, 4], poses[k, 5], poses[k, 6] = rotation
