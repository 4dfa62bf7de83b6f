"""`retime`, judged by samples of each piece, closed forms and the distance to SciPy's curve."""

import numpy as np
import pytest
from scipy import interpolate
from scipy.interpolate import BPoly, CubicSpline, PPoly, make_interp_spline
from scipy.spatial import KDTree
from support.oracles import ARM, NO_JERK, path, samples, stopping_time

import olocqs
from olocqs import InputError, Limits, PlanningError, retime
from olocqs.dynamics.newton_euler import joint_torques
from olocqs.kinematics.robot import model_of, with_limits

STIFF = ARM | {"jerk": [4000.0, 7000.0, 5000.0]}
ARMS = pytest.mark.parametrize("arm", [ARM, STIFF, NO_JERK], ids=["soft", "stiff", "no jerk"])
LINE = np.array([[0.0, 0.0, 0.0], [2.0, -1.0, 0.5]])


def spline(seed, rows=7, degree=3, dof=3, **options):
    return make_interp_spline(np.linspace(0, 1, rows), path(seed, rows, dof), degree, **options)


def knots_of(curve):
    return np.unique(curve.t) if hasattr(curve, "t") else curve.x


def distance(curve, positions):
    """The greatest from any of the positions to the curve, by ever finer grids."""
    low, high = sorted(knots_of(curve)[[0, -1]])
    grid = np.linspace(low, high, 20_001)
    moving = np.r_[knots_of(curve), grid[np.abs(curve(grid, 1)).any(axis=1)]]
    s = moving[KDTree(curve(moving)).query(positions, 8)[1]].ravel()
    positions, step = positions.repeat(8, axis=0), grid[1] - grid[0]
    for _ in range(18):
        tries = np.clip(s[:, None] + step * np.array([0, -1, 1, -2, 2, -3, 3]) / 3, low, high)
        gaps = np.linalg.norm(curve(tries) - positions[:, None], axis=2)
        s, step = tries[np.arange(len(s)), gaps.argmin(axis=1)], step / 3
    return gaps.reshape(-1, 8 * 7).min(axis=1).max()


def retimed(curve, arm=ARM, **options):
    motion = retime(curve, Limits(**arm), **options)
    if isinstance(curve, olocqs.Trajectory):
        rows, curve = curve(curve.waypoint_times), curve.to_ppoly()
    else:
        rows = curve(knots_of(curve))
    assert motion(motion.waypoint_times) == pytest.approx(rows, abs=1e-6)
    lengths = np.diff(motion.breakpoints)[:, None] * np.linspace(0, 1, 9)
    for order, name in enumerate(("position", "velocity", "acceleration", "jerk")):
        values = 0.0
        for term in motion.to_ppoly().derivative(order).c:
            values = values * lengths[..., None] + term[:, None]
        if order and name in arm:
            assert (np.abs(values) <= np.multiply(arm[name], 1 + 1e-8)).all()
        if order < 2 + ("jerk" in arm):
            assert np.abs(values[1:, 0] - values[:-1, -1]).max() < 1e-8
            if order and "start_velocity" not in options:
                assert np.abs(values[0, 0]).max() < 1e-8
    assert distance(curve, samples(motion, count=150)) < 1e-6
    return motion


def speeds_at_knots(motion):
    return np.abs(motion(motion.waypoint_times[1:-1], 1)).max(axis=1)


@ARMS
@pytest.mark.parametrize("length", [1e-4, 0.3, 1.0, 60.0])
def test_a_line_takes_the_time_of_its_s_curve(arm, length):
    motion = retimed(make_interp_spline([0, 1], LINE * length, 1), arm)
    assert 1 - 1e-9 <= motion.duration / stopping_time(LINE * length, arm) <= 1.006


@ARMS
def test_a_polyline_stops_at_its_corners_only(arm):
    corners = path(1, 4)
    rows = np.insert(corners, [1, 2], [corners[:2].mean(axis=0), corners[1]], axis=0)
    motion = retimed(make_interp_spline([0, 0.1, 1, 2, 3, 7], rows, 1), arm)
    assert motion.duration == pytest.approx(stopping_time(corners, arm), rel=0.006)
    assert (speeds_at_knots(motion) > 1e-9).tolist() == [True, False, False, False]


def test_a_jump_in_curvature_is_a_stop_only_under_a_jerk_limit():
    curve = interpolate.Akima1DInterpolator(np.arange(6.0), path(2))
    assert speeds_at_knots(retimed(curve, NO_JERK)).min() > 0.05
    assert speeds_at_knots(retimed(curve)).max() < 1e-9


@ARMS
def test_a_line_is_timed_alike_however_it_is_parameterised(arm):
    shares = np.array([0, 0.1, 0.5, 0.6, 1.0])[:, None]
    rough = interpolate.PchipInterpolator([0, 1, 1.5, 3, 4], shares * LINE[1])
    eased = [BPoly((np.arange(2 * k) >= k)[:, None, None] * LINE[1], [0, 1]) for k in (2, 3, 4)]
    for curve in (rough, *eased):
        assert retimed(curve, arm).duration == pytest.approx(stopping_time(LINE, arm), rel=0.01)


@ARMS
@pytest.mark.parametrize("seed", range(3))
def test_direction_range_and_scale_change_little(arm, seed):
    curve = spline(seed, 6 + 3 * seed, 3 + seed)
    time, (t, c, k) = retimed(curve, arm).duration, curve.tck
    backward = interpolate.BSpline(1e4 - 300 * t[::-1], c[::-1], k)
    assert retimed(backward, arm).duration == pytest.approx(time, rel=0.003)
    small = {name: np.multiply(row, 1e-3) for name, row in arm.items()}
    tiny = interpolate.BSpline(t * 1e-5, c * 1e-3, k)
    assert retimed(tiny, small).duration == pytest.approx(time, rel=0.003)


@pytest.mark.parametrize("seed", range(3))
def test_more_room_costs_no_time(seed):
    curve = spline(10 + seed, bc_type=("clamped", "natural", None)[seed])
    time = retimed(curve).duration
    for arm in (NO_JERK, *(ARM | {name: np.multiply(ARM[name], 1.1)} for name in ARM)):
        assert retime(curve, Limits(**arm)).duration <= 1.002 * time


@ARMS
@pytest.mark.parametrize("seed", range(3))
def test_a_plan_is_retimed_in_about_its_own_time(arm, seed):
    rows = path(seed, (2, 5, 8)[seed])
    plan = olocqs.plan(np.insert(rows, 1, rows[1], axis=0), Limits(**arm))
    assert retimed(plan, arm).duration <= 1.02 * plan.duration


def test_a_plan_of_straight_lines_is_retimed_in_about_its_own_time():
    arm = {"velocity": [9.0] * 3, "acceleration": [17.0, 31.0, 34.0], "jerk": [19.0, 23.0, 16.0]}
    plan = olocqs.plan(path(3, 7), Limits(**arm), method="corners", deviation=0.02)
    assert retimed(plan, arm).duration <= 1.02 * plan.duration


def test_a_rest_whose_last_piece_is_tiny_has_no_acceleration():
    plan = olocqs.plan(LINE, Limits(**ARM))
    early = plan.duration - np.array([1e-4, 2e-8])
    edges = np.sort(np.r_[np.unique(plan.breakpoints), early])
    terms = [plan(edges[:-1], order) / (1, 1, 2, 6)[order] for order in (3, 2, 1, 0)]
    split = olocqs.Trajectory(edges, terms, [0, plan.duration])
    assert retimed(split).duration <= 1.02 * plan.duration


def test_a_retimed_motion_can_be_retimed():
    motion = retimed(spline(4))
    assert retimed(motion).duration == pytest.approx(motion.duration, rel=0.005)


@ARMS
def test_one_joint_turns_round_without_waiting(arm):
    one = {name: row[:1] for name, row in arm.items()}
    motion = retimed(PPoly(np.array([[[-4.0]], [[4.0]], [[0.0]]]), [0, 1]), one)
    plan = olocqs.plan([[0], [1], [0]], Limits(**one), overshoot=0)
    assert motion.duration == pytest.approx(plan.duration, rel=0.01)


def test_rounded_coefficients_cause_no_stop():
    curve = CubicSpline(np.arange(7.0), path(5, 7))
    rounded = PPoly(curve.c.round(8), curve.x)
    assert retimed(rounded).duration == pytest.approx(retimed(curve).duration, rel=0.002)


def test_a_curve_may_touch_the_ends_of_its_range():
    curve = CubicSpline(np.arange(7.0), path(6, 7) * [1, 1, 0])
    turns = [
        curve(np.r_[0, 6, curve.derivative().roots(extrapolate=False)[j]])[:, j] for j in (0, 1)
    ]
    retimed(curve, ARM | {"position": [*([own.min(), own.max()] for own in turns), [0, 1]]})


def test_a_curve_that_stands_still():
    still = make_interp_spline([0, 1, 2], np.ones((3, 3)), 1)
    assert retime(still, Limits(**ARM)).waypoint_times.tolist() == [0, 0, 0]
    assert retime(still, Limits(**ARM), min_duration=[1, 2]).waypoint_times.tolist() == [0, 1, 3]
    assert retime(still, Limits(**ARM), min_duration=2).duration == 2
    assert retime(olocqs.plan([[1, 2, 3]], Limits(**ARM)), Limits(**ARM)).duration == 0


@ARMS
@pytest.mark.parametrize(("start", "end"), [(1.0, 0.0), (0.3, 1.0), (1e-5, 0.5)])
def test_moving_ends_on_a_line_match_the_single_move(arm, start, end):
    ends = {"start_velocity": start * LINE[1], "end_velocity": end * LINE[1]}
    motion = retimed(make_interp_spline([0, 1], LINE, 1), arm, **ends)
    assert motion([0, motion.duration], 1) == pytest.approx(np.array(list(ends.values())))
    best = olocqs.plan(LINE, Limits(**arm), **ends).duration
    assert motion.duration == pytest.approx(best, rel=0.006)


@ARMS
def test_moving_ends_on_a_curve(arm):
    curve = spline(7)
    motion = retimed(curve, arm, start_velocity=0.03, end_velocity=0.02 * curve(1, 1), deadline=0)
    assert motion(0, 1) == pytest.approx(0.03 * curve(0, 1))
    assert motion(motion.duration, 1) == pytest.approx(0.02 * curve(1, 1))


@pytest.mark.parametrize("start", [0.0, 1e-5])
def test_a_very_long_curve_is_still_kept_to(start):
    curve = spline(1, 4)
    long = interpolate.BSpline(curve.t, 300 * curve.c, curve.k)
    motion = retime(long, Limits(**NO_JERK), start_velocity=start)
    assert distance(long, samples(motion, count=150)) < 1e-6


def test_a_start_too_fast_to_stop_in_time_says_what_would_do():
    short = make_interp_spline([0, 1], [[0, 0, 0], [0.125, 0, 0]], 1)
    with pytest.raises(PlanningError, match=r"start_velocity is too high.* 0\.(5|49)"):
        retime(short, Limits(**NO_JERK), start_velocity=[2, 0, 0])


def test_spare_time_goes_to_smoothness():
    curve = spline(8)
    quick = retimed(curve)
    slow = retimed(curve, min_duration=2 * quick.duration)
    assert slow.duration == pytest.approx(2 * quick.duration)
    assert np.abs(samples(slow, 3)).max() < np.abs(samples(quick, 3)).max() / 7


@ARMS
@pytest.mark.parametrize("factors", [(0, 0, 3, 0, 0), (2, 2.5, 3, 2, 1.5), (20, 0, 0, 0.5, 1.2)])
def test_each_segment_takes_its_least_time_and_little_more(arm, factors):
    curve = CubicSpline(np.arange(6.0), path(9))
    quickest = np.diff(retime(curve, Limits(**arm)).waypoint_times)
    motion = retimed(curve, arm, min_duration=quickest * factors)
    assert (np.diff(motion.waypoint_times) >= quickest * factors - 1e-9).all()
    # The neighbours of a short, slow segment must brake for it, which the sum leaves out.
    assert motion.duration <= 1.025 * (quickest * np.maximum(factors, 1)).sum()
    assert speeds_at_knots(motion).min() > 1e-3


@ARMS
def test_a_moving_start_slows_down_to_take_its_time(arm):
    motion = retimed(spline(7), arm, start_velocity=0.03, min_duration=20)
    assert 20 <= motion.duration <= 20.1


def test_a_short_deadline_still_gives_a_valid_motion():
    curve = spline(3)
    assert retimed(curve, deadline=0).duration > retimed(curve, deadline=60).duration


@pytest.fixture(scope="module")
def puma():
    robot = olocqs.load_robot("puma560", friction=True)
    return with_limits(
        robot, robot.limits.replace(velocity=6, acceleration=200, jerk=3000, position=None)
    )


@pytest.mark.parametrize("jerk", [3000, None])
def test_torque_is_kept_and_used(puma, jerk):
    robot = with_limits(puma, puma.limits.replace(jerk=jerk))
    motion = retime(spline(1, dof=6), robot)
    q, v, a = (samples(motion, order) for order in range(3))
    torque = (np.abs(joint_torques(model_of(robot), q, v, a)) / robot.limits.torque).max(axis=1)
    use = np.maximum(torque, np.maximum(np.abs(v) / 6, np.abs(a) / 200).max(axis=1))
    assert 0.999 < torque.max() < 1.0001
    assert use.mean() > 0.96


def test_each_segment_keeps_its_tool_speed(puma):
    speeds = np.array([0.5, 0.05, np.inf, 0.3])
    motion = retime(spline(2, dof=6), puma, tool_speed=speeds)
    for k in np.flatnonzero(np.isfinite(speeds)):
        times = np.linspace(*motion.waypoint_times[k : k + 2], 400)
        tips = np.array([puma.forward(q).xyz for q in motion(times)])
        use = np.linalg.norm(np.diff(tips, axis=0), axis=1) / np.diff(times) / speeds[k]
        assert use.max() < 1.0001
        assert use.mean() > 0.97


def test_a_curve_that_cannot_be_held_says_where(puma):
    weak = with_limits(puma, puma.limits.replace(torque=puma.limits.torque / 20))
    with pytest.raises(InputError, match=r"at 0\.\d+ on the curve, joint \d.*against gravity"):
        retime(spline(1, dof=6), weak)


def changed(term, value):
    curve = CubicSpline([0, 2, 4, 6], path(0, 4))
    curve.c[term, 1, 2] += value
    return curve


@pytest.mark.parametrize(
    ("curve", "options", "message"),
    [
        (changed(0, np.nan), {}, "joint 3 is not finite between 2 and 4"),
        (changed(3, 0.01), {}, "joint 3 jumps by 0.01 at 2"),
        (spline(0, dof=2), {}, "has 2 values, but there are 3 joints"),
        (make_interp_spline([0, 1, 2], [[0] * 3, [1] * 3, [0, 3, 0]], 1), {}, "3 between 1 and"),
        (make_interp_spline([0, 1], np.zeros((2, 3, 2)), 1), {}, r"shape \(3, 2\)"),
        (path(0), {}, "must be a SciPy PPoly or BSpline"),
        (changed(0, 0), {"start_velocity": [1, 0, 0]}, "start_velocity is not along the curve"),
        (changed(0, 0), {"end_velocity": 100}, "end_velocity, joint 1: .* beyond its limit"),
        (changed(0, 0), {"end_velocity": -1}, "end_velocity is -1"),
        (changed(0, 0), {"tool_speed": 1}, "tool_speed needs the arm's geometry"),
        (changed(0, 0), {"min_duration": [1, 2]}, "2 values, but 4 waypoint rows make 3 segments"),
    ],
)  # fmt: skip
def test_bad_input_says_where(curve, options, message):
    with pytest.raises(InputError, match=message):
        retime(curve, Limits(**ARM, position=[-2, 2]), **options)
