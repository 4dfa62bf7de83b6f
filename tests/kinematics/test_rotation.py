"""The rotation and pose algebra, against SciPy's rotations and plain matrices."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from olocqs.kinematics import pose_array, rotation


def random_poses(seed, count=20):
    rng = np.random.default_rng(seed)
    quaternions = rng.normal(size=(count, 4))
    quaternions /= np.linalg.norm(quaternions, axis=1, keepdims=True)
    return np.hstack((rng.normal(size=(count, 3)), quaternions))


def frames(poses):
    result = np.tile(np.eye(4), (len(poses), 1, 1))
    result[:, :3, :3], result[:, :3, 3] = Rotation.from_quat(poses[:, 3:]).as_matrix(), poses[:, :3]
    return result


@pytest.mark.parametrize("angle", [0, 1e-12, 1e-4, 1, np.pi - 1e-9, 4, 9])
def test_exp_log_and_matrices(angle):
    for axis in [*np.eye(3), np.array([2, -3, 6]) / 7]:
        wanted = Rotation.from_rotvec(angle * axis)
        quaternion = rotation.exp(tuple(angle * axis))
        assert quaternion == pytest.approx(wanted.as_quat(), abs=1e-14)
        assert rotation.log(quaternion) == pytest.approx(wanted.as_rotvec(), abs=1e-14)
        assert rotation.to_matrix(quaternion) == pytest.approx(wanted.as_matrix(), abs=1e-14)
        found = rotation.from_matrix(wanted.as_matrix().tolist())
        assert found == pytest.approx(wanted.as_quat(canonical=True), abs=1e-14)


def test_the_relative_rotation_is_in_the_bases_axes():
    for start, end in zip(random_poses(0)[:, 3:], random_poses(1)[:, 3:], strict=True):
        vector = rotation.relative_rotation_vector(start, end)
        wanted = Rotation.from_quat(end) * Rotation.from_quat(start).inv()
        assert vector == pytest.approx(wanted.as_rotvec())
        assert abs(end @ rotation.apply_rotation_vector(start, vector)) == pytest.approx(1)


def test_poses_compose_and_invert_as_matrices_do():
    first, second = random_poses(2), random_poses(3)
    assert pose_array.to_frames(first) == pytest.approx(frames(first))
    assert frames(pose_array.compose(first, second)) == pytest.approx(
        frames(first) @ frames(second)
    )
    one_parent = pose_array.compose(first[0], second)
    assert frames(one_parent) == pytest.approx(frames(first)[0] @ frames(second))
    assert frames(pose_array.invert(first)) == pytest.approx(np.linalg.inv(frames(first)))


def test_interpolation_reaches_the_end_of_a_displacement_by_the_shorter_arc():
    starts, ends = random_poses(4), random_poses(5)
    for start, end, step in zip(starts, ends, pose_array.displacement(starts, ends), strict=True):
        assert np.linalg.norm(step[3:]) <= np.pi
        found = pose_array.interpolate(start, step, np.array([0.0, 1.0]))
        assert frames(found) == pytest.approx(frames(np.array([start, end])))
