"""What `plan` does with the default method, judged by the independent verifier."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from support.oracles import ARM, NO_JERK, path, samples, stopping_time, verified

import olocqs
from olocqs.scenarios.load import load_scenario

both_arms = pytest.mark.parametrize("limits", [ARM, NO_JERK], ids=["jerk", "no jerk"])
seeds = pytest.mark.parametrize("seed", range(5))
CONVERGED = 1.002  # the search ends within this factor of its optimum


def test_the_puma_case():
    scenario = load_scenario("puma560")
    limits = {name: getattr(scenario.limits, name) for name in ARM}
    assert stopping_time(scenario.waypoints, limits) == pytest.approx(24.915, abs=1e-3)
    assert verified(scenario.waypoints, limits).duration <= 16.064
    assert olocqs.plan(scenario.waypoints, scenario.robot).duration <= 16.064


@both_arms
@seeds
def test_points_on_the_way_cost_no_time(limits, seed):
    """One joint's fastest move passes every point between its ends."""
    one = {name: values[:1] for name, values in limits.items()}
    points = np.sort(3 * path(seed, rows=8, dof=1), axis=0)
    direct = stopping_time(points[[0, -1]], one)
    assert direct * (1 - 1e-9) <= verified(points, one).duration <= direct * CONVERGED


@both_arms
@seeds
def test_points_of_a_fastest_move_give_that_move_again(limits, seed):
    move = verified(2 * path(seed, rows=2), limits)
    again = verified(samples(move, count=12), limits)
    assert again.duration == pytest.approx(move.duration, rel=CONVERGED - 1)


def test_a_reversal_is_the_best_of_all_accelerations_at_its_turn():
    one = {name: values[:1] for name, values in ARM.items()}
    halves = minimize_scalar(
        lambda a: 2 * verified([[0], [1]], one, end_acceleration=[a]).duration, bounds=(-4, 0)
    )
    assert verified([[0], [1], [0]], one).duration == pytest.approx(halves.fun, rel=CONVERGED - 1)


@both_arms
@seeds
def test_the_time_is_the_same_backwards_mirrored_and_in_other_units(limits, seed):
    points = path(seed)
    expected = pytest.approx(verified(points, limits).duration, rel=CONVERGED - 1)
    assert verified(points[::-1], limits).duration == expected
    assert verified(5 - points, limits).duration == expected
    for length, pace in ((1e3, 1e-2), (1e-3, 1e2)):
        scaled = {
            name: np.multiply(values, length * pace**order)
            for order, (name, values) in enumerate(limits.items(), 1)
        }
        assert verified(length * points, scaled).duration * pace == expected


@both_arms
@seeds
def test_tight_position_limits_hold_and_still_beat_stopping(limits, seed):
    points = path(seed)
    lower, upper = points.min(axis=0), points.max(axis=0)
    motion = verified(points, limits | {"position": np.c_[lower, upper]})
    assert ((lower - 1e-8 <= samples(motion)) & (samples(motion) <= upper + 1e-8)).all()
    assert motion.duration < stopping_time(points, limits)


@both_arms
@seeds
@pytest.mark.parametrize("overshoot", [0.0, 0.02])
def test_overshoot_holds_in_every_segment(limits, seed, overshoot):
    points = path(seed)
    motion = verified(points, limits, overshoot=overshoot)
    for row, (since, until) in enumerate(itertools.pairwise(motion.waypoint_times)):
        pair, positions = points[row : row + 2], samples(motion, 0, since, until)
        outside = np.abs(positions - pair.mean(axis=0)) - np.ptp(pair, axis=0) / 2
        assert outside.max() <= overshoot + 1e-8
    assert motion.duration <= stopping_time(points, limits) * (1 + 1e-9)


@both_arms
@pytest.mark.parametrize("backwards", [False, True])
def test_a_moving_end_may_use_its_overshoot_to_wait_for_another_joint(limits, backwards):
    """Joint 0 cannot stop within its first step, which joint 1 takes far longer over."""
    points = np.array([[0, 0, 0], [0.01, 1, 0], [2, 1.5, 0], [1, 1, 0.5]])
    velocity = np.array([0.6, 0, 0])
    ends = {"end_velocity": -velocity} if backwards else {"start_velocity": velocity}
    motion = verified(points[:: -1 if backwards else 1], limits, overshoot=0.2, **ends)
    first = olocqs.plan(points[:2], olocqs.Limits(**limits), start_velocity=velocity)
    assert motion.duration < first.duration + stopping_time(points[1:], limits)


@both_arms
@seeds
def test_more_tolerance_is_faster_and_the_ends_stay_exact(limits, seed):
    points, durations = path(seed), []
    for tolerance in (0, 0.01, 0.1):
        motion = verified(points, limits, tolerance=tolerance)
        misses = np.abs(motion(motion.waypoint_times) - points)
        assert misses.max() <= tolerance + 1e-8 and misses[[0, -1]].max() < 1e-12
        durations.append(motion.duration)
    assert durations[0] > durations[1] > durations[2]


def test_tolerance_sees_through_a_recordings_noise():
    clean = np.sin(np.linspace(0, 1, 150)[:, None] * [2, 3, 4])
    noisy = clean + 1e-3 * path(0, rows=150)
    assert verified(noisy, tolerance=3e-3).duration < 1.05 * verified(clean).duration


@seeds
def test_moving_ends_are_met(seed):
    v0, a0, v1, a1 = path(seed + 100, rows=4)
    ends = {"start_velocity": v0, "start_acceleration": a0}
    motion = verified(path(seed), end_velocity=v1, end_acceleration=a1, **ends)
    for order, rates in ((1, [v0, v1]), (2, [a0, a1])):
        assert motion([0, motion.duration], order) == pytest.approx(np.array(rates))


@seeds
def test_planning_again_from_half_way_loses_nothing(seed):
    points = path(seed)
    motion = verified(points)
    time = motion.waypoint_times[1:3].mean()
    rates = {"start_velocity": motion(time, 1), "start_acceleration": motion(time, 2)}
    rest = verified([motion(time), *points[2:]], **rates)
    assert time + rest.duration <= motion.duration * CONVERGED


@pytest.mark.parametrize("rows", [2, 5])
def test_a_start_that_is_too_fast_brakes_at_once_with_a_warning(rows):
    with pytest.warns(olocqs.OlocqsWarning, match="joint 1 has velocity 6"):
        motion = verified(path(0, rows), NO_JERK, start_velocity=[6, 0, 0])
    assert motion([0.5, 1.0], 1)[:, 0] == pytest.approx([4, 2])


@pytest.mark.parametrize("rows", [2, 5])
def test_a_start_out_of_range_is_brought_back_at_full_acceleration(rows):
    points = 0.3 * path(0, rows)
    points[0, 0] = 1.5
    with pytest.warns(olocqs.OlocqsWarning, match=r"joint 1 is at 1\.5"):
        motion = verified(points, NO_JERK | {"position": [[-1, 1]] * 3})
    assert motion(0.5)[0] == pytest.approx(1)


@pytest.mark.parametrize("rows", [2, 5])
def test_a_start_that_cannot_stop_in_range_has_no_motion(rows):
    limits = olocqs.Limits(**ARM, position=[[-1, 1]] * 3)
    with pytest.raises(olocqs.PlanningError, match="joint 2"):
        olocqs.plan([[0, 0.99, 0], *path(0, rows - 1)], limits, start_velocity=[0, 2, 0])


@pytest.mark.parametrize("options", [{}, {"tolerance": 0.05}, {"overshoot": 0.1}])
@pytest.mark.parametrize("upper", [0.25, 0.26, 5])
def test_an_idle_joint_stays_still(options, upper):
    points = path(0)
    points[:, 1] = 0.25
    motion = verified(points, ARM | {"position": [[-5, 5], [-5, upper], [-5, 5]]}, **options)
    assert np.ptp(samples(motion)[:, 1]) == 0


@both_arms
def test_repeated_points_are_passed_together_and_cost_nothing(limits):
    points, rows = path(0), [0, 0, 1, 2, 2, 2, 3, 4, 5, 5]
    expected = verified(points, limits).waypoint_times[rows]
    assert verified(points[rows], limits).waypoint_times == pytest.approx(expected)


@pytest.mark.parametrize("rows", [1, 2, 5])
def test_a_lone_point_takes_no_time(rows):
    motion = verified([[1, 2, 3]] * rows)
    assert (motion.duration, motion(1.0).tolist()) == (0, [1, 2, 3])


def test_thirty_two_joints_and_hundreds_of_points():
    for rows, dof in ((8, 32), (300, 3)):
        limits = {name: np.resize(values, dof) for name, values in ARM.items()}
        points = path(0, rows, dof)
        assert verified(points, limits).duration < 0.9 * stopping_time(points, limits)


def test_a_point_pushed_again_and_again_is_passed_each_time():
    with olocqs.Generator(olocqs.load_robot("puma560"), np.zeros(6), background=False) as generator:
        for _ in range(9):
            generator.push(np.full(6, 0.5))
        while not (state := generator.step()).idle:
            pass
    assert state.passed == 9
    assert state.position.tolist() == [0.5] * 6


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize(
    ("start", "duration"),
    [((-0.1471, 0.2061, 0.1874), 1.273), ((-0.0641, 0.2589, -0.5592), 1.185)],
    ids=["waits", "brakes no more than it must"],
)
def test_a_joint_that_heads_for_its_stop_does_not_hold_up_a_slower_one(start, duration, backwards):
    """From rest to rest on full jerk alone, joint 1 goes J·T³/32."""
    limits = {"velocity": [1.7] * 2, "acceleration": [0.8] * 2, "jerk": [1.0] * 2}
    points = np.array([[start[0], 0], [0, duration**3 / 32]])
    end, sign = ("end", -1) if backwards else ("start", 1)
    rates = {f"{end}_velocity": [sign * start[1], 0], f"{end}_acceleration": [start[2], 0]}
    motion = verified(points[::sign], limits | {"position": [[-1, 0], [-1, 1]]}, **rates)
    assert motion.duration == pytest.approx(duration)
