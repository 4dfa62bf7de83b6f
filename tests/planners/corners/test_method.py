"""The corners method, against closed forms, dense sampling and the paper."""

import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

import olocqs
from olocqs import InputError, Limits, PlanningError
from olocqs.dynamics.newton_euler import holding_torques, joint_torques
from olocqs.kinematics.robot import model_of
from olocqs.planners.corners.method import METHOD
from olocqs.planners.method import Request
from olocqs.planners.verify import faults
from olocqs.trajectory.problem import make_problem

SQUARE = np.array([[0, 0], [4, 0], [4, 4], [0, 4.0]])
UNIT = Limits(velocity=[1, 1], acceleration=1)


def corners(path, arm, deviation, **options):
    return olocqs.plan(path, arm, method="corners", deviation=deviation, **options)


def awkward_path(random, dof, count):
    """Ordinary steps among repeats, steps in line, U-turns, tiny steps and slight bends."""
    points, step = [random.uniform(-1, 1, dof)], random.normal(size=dof)
    for _ in range(count):
        fresh, tiny = 0.5 * random.normal(size=dof), 10 ** random.uniform(-12, -1)
        kinds = [0 * step, 0.7 * step, -step, -0.3 * step, tiny * fresh, step + tiny * fresh]
        chosen = [*kinds, fresh * (random.random(dof) < 0.4), fresh, fresh][random.integers(9)]
        step = chosen if chosen.any() else step
        points.append(points[-1] + chosen)
    return np.array(points)


def distance_to_path(positions, path):
    steps = np.diff(path, axis=0)
    offsets = positions[:, None] - path[:-1]
    along = ((offsets * steps).sum(axis=2) / ((steps**2).sum(axis=1) + 1e-300)).clip(0, 1)
    return np.linalg.norm(offsets - along[..., None] * steps, axis=2).min(axis=1)


def test_a_right_angle_takes_the_closed_form_time():
    """The two joints' ramps overlap by τ, and pass the corner at √2·(τ/2)²/2."""
    overlap = 2 * np.sqrt(np.sqrt(2) * 0.05)
    assert corners(SQUARE[:3], UNIT, 0.05).duration == pytest.approx(10 - overlap, rel=2e-4)


def test_under_a_jerk_limit_it_does_as_well_as_overlapping_two_s_curves():
    overlap = 2 * np.cbrt(6 * 0.005 / np.sqrt(2))
    trajectory = corners(SQUARE[:3], UNIT.replace(jerk=1), 0.005)
    assert trajectory.duration <= (12 - overlap) * 1.002


def test_each_corner_has_its_own_deviation():
    trajectory = corners(SQUARE, UNIT, [0, 0.1, 0.01, 0])
    missed = np.linalg.norm(trajectory(trajectory.waypoint_times) - SQUARE, axis=1)
    assert missed == pytest.approx([0, 0.1, 0.01, 0], rel=5e-3)


@pytest.mark.parametrize("jerk", [None, 2])
def test_collinear_and_repeated_points_cost_nothing(jerk):
    path, limits = np.outer([0, 0, 0.1, 1, 1, 2.5, 4, 4], [1, 0.5]), UNIT.replace(jerk=jerk)
    trajectory = corners(path, limits, 0)
    assert trajectory.duration == pytest.approx(5 if jerk is None else 5.5)
    assert trajectory(trajectory.waypoint_times) == pytest.approx(path, abs=1e-12)


def test_a_u_turn_turns_short_by_its_deviation():
    trajectory = corners([[0], [4], [0]], Limits(velocity=1, acceleration=1), 0.25)
    assert trajectory(trajectory.waypoint_times[1]) == pytest.approx([3.75], abs=1e-3)
    assert trajectory.duration == pytest.approx(2 * (3.75 + 1), rel=1e-3)


def test_a_dense_arc_is_taken_at_speed():
    angles = np.linspace(0, np.pi, 200)
    path = 4 * np.column_stack((np.cos(angles), np.sin(angles)))
    fastest_possible = np.abs(np.diff(path, axis=0)).max(axis=1).sum() + 1
    assert corners(path, UNIT, 0.01).duration < 1.05 * fastest_possible


def test_awkward_paths_stay_near_their_segments_and_beat_stopping():
    for seed in range(150):
        random = np.random.default_rng(seed)
        dof = random.choice([1, 2, 3, 6, 32])
        velocity, acceleration, jerk = 10 ** random.uniform(-1.5, 1.5, (3, dof))
        jerk[random.random(dof) < random.choice([0, 0.5, 1])] = np.inf
        limits = Limits(velocity=velocity, acceleration=acceleration, jerk=jerk)
        path = awkward_path(random, dof, random.integers(1, 9))
        deviation = random.choice([0, 1e-6, 0.01, 0.1, 10], len(path))
        problem = make_problem(path, limits, deviation=deviation)
        best, *others = (plan.trajectory for plan in METHOD.solve(Request(problem)))
        assert faults(best, problem) == [], seed
        assert all(best.duration <= other.duration for other in others), seed
        positions = best(np.linspace(0, best.duration, 300))
        assert distance_to_path(positions, path).max() <= deviation.max() + 1e-9, seed


@pytest.mark.parametrize("name", ["puma560", "puma600"])
def test_the_best_plan_keeps_and_uses_the_torque_limits(name):
    peaks = []
    for seed in range(12):
        random = np.random.default_rng(seed)
        jerk = random.choice([np.inf, 100, 2000])
        robot = olocqs.load_robot(name)
        limits = robot.limits.replace(position=None, velocity=3, acceleration=200, jerk=jerk)
        problem = make_problem(
            awkward_path(random, robot.dof, 5), limits, deviation=np.full(6, 0.1)
        )
        best = next(METHOD.solve(Request(problem, robot))).trajectory
        assert faults(best, problem, robot) == [], seed
        states = [best(np.linspace(0, best.duration, 2000), order) for order in range(3)]
        peaks.append((np.abs(joint_torques(model_of(robot), *states)) / limits.torque).max())
    assert max(peaks) <= 1 and np.median(peaks) > 0.97


def test_a_segment_that_gravity_forbids_is_named():
    robot = olocqs.load_robot("puma600", {"torque": [100, 100, 50]})
    with pytest.raises(PlanningError, match=r"row 0 to 1, joint 2 needs a torque of 105\.9"):
        corners(np.radians([[0, -40, 90], [0, 40, 90]]), robot, 0)


def test_corners_are_separate_tasks_that_may_be_lost():
    problem = make_problem(SQUARE, UNIT, deviation=np.full(4, 0.1))
    search, durations = METHOD.search(Request(problem)), []
    while (phase := search.next_phase()) is not None:
        durations.append(next(search.plans()).trajectory.duration)
        first, second = pickle.loads(pickle.dumps(phase.tasks))
        assert (first.group, second.group) == (1, 2)
        search.merge([first.function(*first.arguments), None])
    trajectory = next(search.plans()).trajectory
    assert durations[0] == pytest.approx(15) and durations == sorted(durations, reverse=True)
    assert faults(trajectory, problem) == []
    speeds = np.linalg.norm(trajectory(trajectory.waypoint_times[1:3], 1), axis=1)
    assert speeds[0] > 0.1 and speeds[1] == 0


def test_the_other_options_are_honoured_or_refused():
    assert corners(SQUARE, UNIT, 0, start_velocity=[1, 0]).duration == pytest.approx(14.5)
    assert corners(SQUARE, UNIT, 1, overshoot=0).duration == pytest.approx(15)
    with pytest.raises(InputError, match="along the first"):
        corners(SQUARE, UNIT, 0.1, start_velocity=[1, 1])
    with pytest.raises(PlanningError, match="cannot brake in time"):
        corners(SQUARE / 100, UNIT, 0, start_velocity=[1, 0])
    with pytest.raises(InputError, match="ends at rest"):
        corners(SQUARE, UNIT, 0.1, end_velocity=[-1, 0])


def test_a_lone_or_repeated_point_takes_no_time():
    assert corners([[1, 2]], UNIT, 0.1).duration == 0
    assert corners([[1, 2]] * 3, UNIT, 0.1).waypoint_times.tolist() == [0, 0, 0]


def test_the_puma_600_has_the_papers_gravity_and_inertia():
    """g₂ is the paper's; d₁₁ is summed by hand from its Table 2, with the arm straight out."""
    chain, out = model_of(olocqs.load_robot("puma600")), np.radians([[0.0, 0, 90]])
    g2 = -9.81 * (0.432 * 11.36 + 0.216 * 15.91 + 0.216 * 11.36)
    assert holding_torques(chain, out)[0, 1] == pytest.approx(g2)
    upper = 0.9897 + 0.1237 + 15.91 * 0.1495**2
    fore = 0.7067 + 0.0074 + 11.36 * (0.432**2 + 2 * 0.432 * 0.216 + 0.1495**2)
    d11 = joint_torques(chain, out, 0 * out, np.array([[1.0, 0, 0]]))[0, 0]
    assert d11 == pytest.approx(0.00376 + 0.0169 + upper + fore)


def test_table_4():
    script = Path(__file__).parents[3] / "benchmarks" / "corners_table.py"
    rows = runpy.run_path(str(script))["table"]().values()
    paper, ours, stopping, loaded, paper_global, derived, fitted = rows
    assert 4 < ours[2] < stopping[2] < paper[2] < derived[2] < paper_global[2]
    assert loaded == pytest.approx(paper, rel=0.03)
    assert fitted == pytest.approx(paper_global, abs=0.12)


def test_check_verifies_the_deviation_and_the_straights(cli, tmp_path):
    assert cli("plan", "puma600-corners", "--out", "cut.json").status == 0
    assert cli("check", "puma600-corners", "cut.json").status == 0
    tighter = cli("check", "puma600-corners", "cut.json", "--deviation", "0.5")
    assert tighter.status == 1 and "waypoint row 1 is missed" in tighter.out

    limits = {"velocity": [1, 1], "acceleration": [1, 1]}
    scenario = {"limits": limits, "waypoints": [[0, 0], [1, 0.2], [1.2, 1]]}
    (tmp_path / "path.json").write_text(json.dumps(scenario))
    cli("plan", "path.json", "--method", "olocqs1988", "--out", "curved.json")
    curved = cli("check", "path.json", "curved.json", "--deviation", "0.001")
    assert curved.status == 1 and "straight segment" in curved.out


def test_it_ends_exactly_on_a_last_point_that_is_a_rounding_from_the_one_before():
    last = np.nextafter([1.0, 2.0], 3)
    limits = olocqs.Limits(velocity=[1, 1], acceleration=2)
    motion = olocqs.plan([[0, 0], [1, 2], last], limits, method="corners")
    assert np.array_equal(motion(motion.duration), last)
