"""The checker, against SciPy and against planted faults."""

import math

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline
from support.oracles import ARM, NO_JERK, faults, path, samples, verified

import olocqs
from olocqs.trajectory.checker import find_faults, is_valid, peak_use
from olocqs.trajectory.problem import make_problem
from olocqs.trajectory.trajectory import from_arrays

RATES = ("velocity", "acceleration", "jerk")


def found(motion, waypoints, limits, **options):
    problem = make_problem(waypoints, olocqs.Limits(**limits), **options)
    sentences = find_faults(motion, problem)
    assert is_valid(motion, problem) == (not sentences)
    return "; ".join(sentences)


def spline(seed, degree):
    """One joint through ten random points, with its own end states and finely sampled peaks."""
    times = np.r_[0, np.cumsum(np.random.default_rng(seed).uniform(0.5, 1, 9))]
    curve = make_interp_spline(times, path(seed, 10, 1)[:, 0], degree)
    breakpoints = np.unique(curve.t)
    taylor = [curve(breakpoints[:-1], k) / math.factorial(k) for k in range(degree, -1, -1)]
    motion = olocqs.Trajectory(breakpoints, np.array(taylor)[..., None], times[[0, -1]])
    fine = np.r_[np.linspace(0, times[-1], 50_001), breakpoints]
    ends = {
        f"{side}_{RATES[order - 1]}": [curve(time, order)]
        for side, time in (("start", 0), ("end", times[-1]))
        for order in (1, 2)
    }
    return motion, curve(times[[0, -1], None]), ends, [curve(fine, order) for order in range(4)]


@pytest.mark.parametrize("degree", [3, 4, 5, 7, 9])
@pytest.mark.parametrize("seed", range(4))
def test_extremes_of_any_degree_are_scipys(seed, degree):
    motion, waypoints, ends, (positions, *rates) = spline(seed, degree)
    peaks = np.abs(rates).max(axis=1)
    exact = olocqs.Limits(**dict(zip(RATES, peaks, strict=True)))
    assert peak_use(motion, exact) == pytest.approx(np.ones((3, 1)), rel=1e-6)

    loose = dict(zip(RATES, 1e3 * peaks, strict=True))
    least, greatest = positions.min(), positions.max()
    assert not found(
        motion, waypoints, loose | {"position": [least - 1e-5, greatest + 1e-5]}, **ends
    )
    for bounds in ([least + 1e-5, np.inf], [-np.inf, greatest - 1e-5]):
        if ((bounds[0] < waypoints) & (waypoints < bounds[1])).all():
            assert "position reaches" in found(
                motion, waypoints, loose | {"position": bounds}, **ends
            )


@pytest.fixture(scope="module")
def planned():
    return verified(path(3))


def altered(motion, power, change):
    """One coefficient of joint 2 is changed, in the longest piece."""
    coefficients = motion.coefficients.copy()
    coefficients[-1 - power, np.diff(motion.breakpoints).argmax(), 1] += change
    arrays = (motion.breakpoints.copy(), coefficients, motion.waypoint_times.copy())
    return from_arrays(*arrays, motion.joint_names)


def raised(motion, degree):
    coefficients = np.pad(motion.coefficients, ((degree - 3, 0), (0, 0), (0, 0)))
    return from_arrays(
        motion.breakpoints.copy(), coefficients, motion.waypoint_times.copy(), motion.joint_names
    )


def assert_both_find(motion, degree, ours, theirs, **changes):
    """The benchmarks' verifier has to see the fault too."""
    scenario = {"waypoints": path(3), "limits": ARM} | changes
    assert ours in found(raised(motion, degree), **scenario)
    assert theirs in faults(scenario, motion)


@pytest.mark.parametrize("degree", [3, 5])
class TestPlantedFaults:
    def test_none(self, planned, degree):
        assert not found(raised(planned, degree), path(3), ARM)

    @pytest.mark.parametrize(("power", "name"), [*enumerate(("position", *RATES[:2]))])
    def test_a_jump(self, planned, degree, power, name):
        motion = altered(planned, power, 1e-6)
        assert_both_find(motion, degree, f"joint 2 {name} jumps", f"{name} jumps")

    @pytest.mark.parametrize("value", [np.nan, np.inf])
    @pytest.mark.parametrize("power", range(4))
    def test_a_number_that_is_not_finite(self, planned, degree, power, value):
        assert_both_find(altered(planned, power, value), degree, "not finite", "times or numbers")

    @pytest.mark.parametrize("order", range(3))
    def test_a_limit_passed_by_a_millionth(self, planned, degree, order):
        name, peaks = RATES[order], peak_use(planned, olocqs.Limits(**ARM))[order]
        limits = ARM | {name: peaks * ARM[name] * [1, 1, 1 - 1e-6]}
        assert_both_find(planned, degree, f"joint 3 {name} reaches", f"{name} limit", limits=limits)

    def test_a_range_left_by_a_millionth(self, planned, degree):
        positions, ends = samples(planned, count=50_001), path(3)[[0, -1]]
        direct = olocqs.Trajectory(planned.breakpoints, planned.coefficients, [0, planned.duration])
        limits = ARM | {"position": [[-9, 9], [-9, positions[:, 1].max() - 1e-6], [-9, 9]]}
        fault = ("joint 2 position reaches", "range")
        assert_both_find(direct, degree, *fault, limits=limits, waypoints=ends)

    def test_an_overshoot(self, planned, degree):
        assert_both_find(planned, degree, "overshoots", "overshoot", overshoot=0.0)

    def test_a_missed_waypoint(self, planned, degree):
        moved = path(3)
        moved[2, 0] += 1e-3
        fault = ("joint 1 misses waypoint row 2", "waypoint missed")
        assert_both_find(planned, degree, *fault, waypoints=moved, tolerance=0.999e-3)
        assert not found(raised(planned, degree), moved, ARM, tolerance=1.001e-3)

    @pytest.mark.parametrize("row", [0, -1])
    def test_a_wrong_end_whatever_the_tolerance(self, planned, degree, row):
        moved = path(3)
        moved[row, 0] += 1e-6
        assert_both_find(planned, degree, *["position jumps"] * 2, waypoints=moved, tolerance=1)

    @pytest.mark.parametrize("side", ["start", "end"])
    @pytest.mark.parametrize("name", RATES[:2])
    def test_a_wrong_end_rate(self, planned, degree, side, name):
        assert_both_find(
            planned, degree, *[f"{name} jumps"] * 2, **{f"{side}_{name}": [0, 1e-6, 0]}
        )

    def test_a_last_waypoint_before_the_end(self, planned, degree):
        early = olocqs.Trajectory(
            planned.breakpoints, planned.coefficients, planned.waypoint_times * 0.999
        )
        assert_both_find(early, degree, "times", "times or numbers")

    def test_too_few_waypoints(self, planned, degree):
        assert_both_find(planned, degree, "6 waypoint times for 5", "shape", waypoints=path(3)[1:])


def test_acceleration_may_jump_only_with_no_jerk_limit():
    motion = verified(path(3), NO_JERK)
    assert not found(motion, path(3), NO_JERK)
    assert "acceleration jumps" in found(motion, path(3), ARM)


def braking_from_2(deceleration, delay=0.0):
    """A joint at twice its speed limit of 1 coasts for `delay`, then brakes to rest."""
    time = 2 / deceleration
    coefficients = np.array([[0, -deceleration / 2], [2, 2], [0, 2 * delay]])[..., None]
    motion = olocqs.Trajectory([0, delay, delay + time], coefficients, [0, delay + time])
    return motion, [[0], [2 * delay + time]], {"velocity": [1], "acceleration": [4]}


def test_a_start_beyond_its_limits_has_to_return_at_once():
    assert not found(*braking_from_2(4), start_velocity=[2])
    for late in (braking_from_2(3.9), braking_from_2(4, delay=0.01)):
        assert "velocity reaches" in found(*late, start_velocity=[2])


def test_a_start_out_of_range_has_to_stay_in_once_it_is_back():
    limits = {"velocity": [1], "acceleration": [1]}
    bounded = limits | {"position": [[0, 2]]}
    for waypoints, fault in (([[-1], [1], [0.5]], False), ([[-1], [1], [-0.5], [1]], True)):
        motion = verified(waypoints, limits)
        ends = olocqs.Trajectory(motion.breakpoints, motion.coefficients, [0, motion.duration])
        assert ("position reaches" in found(ends, [[-1], waypoints[-1]], bounded)) == fault
