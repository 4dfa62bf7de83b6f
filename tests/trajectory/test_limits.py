"""`Limits` and waypoints as people write them in Python, mistakes included."""

import pickle

import numpy as np
import pytest

import olocqs
from olocqs.trajectory.limits import for_joints, for_row, for_rows

INF = np.inf
SINGLE = olocqs.Limits(velocity=1, acceleration=2, position=[-3, 3])
THREE = olocqs.Limits(velocity=[1, 1, 1], acceleration=2, position=[[-3, 3]] * 3)


def test_single_numbers_fit_any_number_of_joints():
    assert for_joints(SINGLE, 3) == for_row(SINGLE, [0, 0, 0]) == THREE
    assert for_rows(SINGLE, np.zeros((5, 3))) == for_rows(SINGLE, [(0, 0, 0)]) == THREE
    assert for_joints(pickle.loads(pickle.dumps(SINGLE)), 3) == THREE
    assert for_joints(SINGLE.replace(jerk=9), 3) == SINGLE.replace(jerk=[9, 9, 9])
    assert repr(SINGLE) == "Limits(velocity=1.0, acceleration=2.0, position=[-3.0, 3.0])"


@pytest.mark.parametrize("rows", [[], [0, 1, 2], None, "path.csv", [[]], [np.array(1.0)]])
def test_rows_that_show_no_width_leave_the_limits_alone(rows):
    assert for_rows(SINGLE, rows) is SINGLE


@pytest.mark.parametrize("says_one", [{"velocity": [1]}, {"joint_names": ["lift"]}])
def test_limits_for_one_joint_stay_so(says_one):
    with pytest.raises(olocqs.InputError, match=r"has 3 values, but there is 1 joint$"):
        olocqs.plan([[0, 0, 0], [1, 1, 1]], SINGLE.replace(**says_one))


def test_single_numbers_are_a_layer_for_any_robot():
    robot = olocqs.load_robot("puma560", olocqs.Limits(velocity=1, acceleration=0.5))
    assert robot.limits.acceleration.tolist() == [0.5] * 6


def test_none_is_no_limit_for_one_joint_or_one_bound():
    limits = olocqs.Limits(
        velocity=1, acceleration=2, jerk=[5, None, 6], position=[[-1, 1], None, (None, 2)]
    )
    assert limits.jerk.tolist() == [5, INF, 6]
    assert limits.position.tolist() == [[-1, 1], [-INF, INF], [-INF, 2]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"acceleration": None}, "acceleration limits are needed"),
        ({"velocity": [[-1, 1]] * 3}, "one magnitude for each joint"),
        ({"jerk": [1, np.nan, 1]}, "jerk limit of joint 2 is nan"),
        ({"jerk": [1]}, "jerk limits have 1 value, but there are 3 joints"),
        ({"position": 3}, r"one \[lower, upper\] pair for each of the 3 joints"),
        ({"joint_names": "abc"}, "must be a list of names"),
        ({"vel": 1}, "'vel' is no argument of Limits: velocity, "),
    ],
)
def test_mistakes_in_limits_are_named(changes, message):
    with pytest.raises(olocqs.InputError, match=message):
        THREE.replace(**changes)


@pytest.mark.parametrize(
    ("waypoints", "message"),
    [
        ([0.5, 1, 1], r"such as \[start, target\], not the single list"),
        (np.zeros((3, 5)), "transpose"),
        ([[0, 0, 0], None], "row 1 is None; it must be one row of 3 numbers"),
        ([[0, 0, 0], np.eye(3)], r"row 1 has shape \(3, 3\); it must be one row"),
        ([[0, 0, 0], [0, 90, 0]], r"\[-3, 3\], in radians or metres and not in degrees"),
        ([[0, 0, 0], [0, 3.2, 0]], r"\[-3, 3\]$"),
    ],
)
def test_mistakes_in_waypoints_are_named(waypoints, message):
    with pytest.raises(olocqs.InputError, match=message):
        olocqs.plan(waypoints, THREE)


@pytest.mark.parametrize("path", [[[0, 0, 0], [1, 2, 1]], [[0, 0, 0], [1, 2, 1], [2, 0, 1]]])
def test_single_numbers_plan_as_if_they_were_repeated(path):
    assert olocqs.plan(path, SINGLE).duration == olocqs.plan(path, THREE).duration
