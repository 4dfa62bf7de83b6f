"""Limits along a line, and the stop that stays on one."""

import numpy as np
import pytest

import olocqs
from olocqs.planners.point_to_point.moves import brake
from olocqs.planners.point_to_point.straight_line import limits_along, line_limits
from olocqs.trajectory.limits import limit_table

LIMITS = olocqs.Limits(velocity=[1, 3, 1], acceleration=[8, 2, 1], jerk=[40, None, 5])


def test_each_limit_along_a_line_is_that_of_the_joint_that_binds():
    directions = np.array([[0.6, -0.8, 0], [0, 2, 0]])
    expected = [[1 / 0.6, 1.5], [2 / 0.8, 1], [40 / 0.6, np.inf]]
    assert limits_along(limit_table(LIMITS), directions) == pytest.approx(np.array(expected))


def test_a_joint_that_moves_against_the_line_has_its_velocity_limits_swapped():
    limits = np.array([[4, 6, 1, 1, 0], [8, 2, 1, 1, 0]], dtype=float).T
    along = line_limits(limits, np.array([1.0, -2.0]))
    assert (along.v_max, along.minus_v_min) == pytest.approx((1, 4))


def test_a_straight_stop_stays_on_its_line_and_takes_the_closed_form_time():
    start, direction = np.array([0.1, 0.2, 0.3]), np.array([0.6, -0.8, 0])
    motion = brake(LIMITS, np.array([start, 1.5 * direction, np.zeros(3)]), straight=True)
    a_max, jerk = 2 / 0.8, 40 / 0.6
    assert motion.duration == pytest.approx(1.5 / a_max + a_max / jerk)
    offsets = motion(np.linspace(0, motion.duration, 50)) - start
    assert np.cross(offsets, direction) == pytest.approx(0, abs=1e-12)
    assert offsets[-1] == pytest.approx(direction * 1.5 * motion.duration / 2)
