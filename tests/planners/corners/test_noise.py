"""Rounding and noise far below the deviation, in waypoints and in the start."""

import numpy as np
import pytest

import olocqs
from olocqs.planners import verify
from olocqs.planners.corners.polyline import polyline_of
from olocqs.trajectory.problem import make_problem

LIMITS = olocqs.Limits(velocity=[1, 1.5, 2], acceleration=2, jerk=20)
U_TURN = np.array([[0, 0, 0], [1, 0, 0.3], [1, 1, 0.3], [0, 1, 0], [0.5, 1, 0.15]])


def corners(path, limits=LIMITS, deviation=0.01, **options):
    return olocqs.plan(path, limits, method="corners", deviation=deviation, **options)


def filled(vertices, count):
    legs = [np.linspace(*vertices[k : k + 2], count, False) for k in range(len(vertices) - 1)]
    return np.vstack([*legs, vertices[-1]])


@pytest.mark.parametrize("count", [2, 7, 200])
@pytest.mark.parametrize("seed", range(4))
def test_noisy_points_along_straight_runs_cost_nothing(seed, count):
    random = np.random.default_rng(seed)
    exact = filled(random.uniform(-1, 1, (4, 3)) if seed else U_TURN, count)
    exact = np.repeat(exact, random.choice([1, 1, 1, 3], len(exact)), axis=0)
    limits = LIMITS.replace(jerk=None) if seed % 2 else LIMITS
    noisy = exact + random.uniform(-2e-5, 2e-5, exact.shape)
    for path in (exact.round(6), noisy):
        motion = corners(path, limits)
        assert motion.duration < 1.01 * corners(exact, limits).duration
        assert np.linalg.norm(motion(motion.waypoint_times) - path, axis=1).max() <= 0.01


def test_a_curve_keeps_all_of_its_points():
    angles = np.linspace(0, 2, 500)[:, None]
    problem = make_problem(np.sin(angles + np.arange(3)), LIMITS, deviation=np.full(500, 0.05))
    assert len(polyline_of(problem).vertices) == 500


def test_a_point_with_no_deviation_is_passed_exactly():
    path, deviation = filled(U_TURN[:3], 5), np.full(11, 0.01)
    path[2, 1], deviation[2] = 1e-5, 0
    motion = corners(path, deviation=deviation)
    assert motion(motion.waypoint_times[2]) == pytest.approx(path[2], abs=1e-12)


def test_the_gate_allows_no_more_than_noise_on_a_run():
    line = corners([[0, 0, 0], [1, 0, 0], [2, 0, 0], [3, 0, 0]])
    for aside, passes in ((9e-5, True), (5e-4, False)):
        problem = make_problem([[0, 0, 0], [1, aside, 0], [2, aside, 0], [3, 0, 0]], LIMITS)
        assert verify.passes(line, problem._replace(deviation=np.full(4, 0.01))) == passes


@pytest.mark.parametrize("speed", [0.0, 0.4, 1.0])
@pytest.mark.parametrize("limits", [LIMITS, LIMITS.replace(jerk=None)])
@pytest.mark.filterwarnings("ignore:the start is outside")
def test_a_noisy_start_is_taken_up(speed, limits):
    random, along = np.random.default_rng(0), speed * U_TURN[1]
    clean = corners(U_TURN, limits, start_velocity=along).duration
    for noise in (1e-8, 1e-6, 1e-4, 1e-3):
        v, a = random.uniform(-noise, noise, (2, 3))
        motion = corners(U_TURN, limits, start_velocity=along + v, start_acceleration=a)
        assert motion(0, 1) == pytest.approx(along + v, abs=1e-12)
        assert motion.duration < clean + 0.05
    with pytest.raises(olocqs.InputError, match="hundredth of the deviation"):
        corners(U_TURN, limits, start_velocity=[0, 0.2, 0])


@pytest.mark.parametrize("ahead", [3, 12])
def test_on_line_rounded_points_cost_little(ahead):
    def travel_time(path):
        generator = olocqs.Generator(
            LIMITS, path[0], 0.01, method="corners", deviation=0.01, background=False
        )
        pushed, state = 0, generator.step()
        while state.passed < len(path) - 1:
            while pushed < min(state.passed + ahead, len(path) - 1):
                generator.push(path[pushed := pushed + 1])
            state = generator.step()
        return state.time

    exact = filled(np.random.default_rng(1).uniform(-1, 1, (3, 3)), 12)
    assert travel_time(exact.round(6)) < 1.1 * travel_time(exact)
