"""What must hold of a search that finds its optimum, on seeded problems of four kinds."""

import numpy as np
import pytest
from support.oracles import ARM, NO_JERK, path

import olocqs
from olocqs.planners.fastest.method import METHOD
from olocqs.planners.method import Request
from olocqs.planners.verify import first_valid
from olocqs.trajectory.problem import make_problem
from olocqs.trajectory.segment_options import with_options

SOFT = {"velocity": [1.7] * 3, "acceleration": [0.8, 1.3, 1.0], "jerk": [1.0, 1.2, 0.9]}
STIFF = {"velocity": [2.2] * 3, "acceleration": [15, 7.5, 10], "jerk": [7500, 3750, 5000]}
ARMS = (ARM, SOFT, STIFF, NO_JERK)
KINDS = ("sparse", "dense", "noisy", "moving")

kinds = pytest.mark.parametrize("kind", KINDS)
seeds = pytest.mark.parametrize("seed", range(len(ARMS)))


def shares(random, count):
    return np.r_[0, np.sort(random.random(count - 2)), 1]


def problem(kind, seed):
    """The arguments of `plan`, with the limits as a dictionary."""
    random = np.random.default_rng(seed)
    given = {"limits": ARMS[seed % len(ARMS)], "waypoints": path(seed)}
    if kind in ("dense", "noisy"):
        angles = np.outer(shares(random, 60), random.uniform(2, 9, 3)) + random.uniform(0, 6, 3)
        given["waypoints"] = np.sin(angles).round(3 if kind == "noisy" else 16)
    if kind == "moving":
        given["start_velocity"] = random.uniform(-0.7, 0.7, 3) * given["limits"]["velocity"]
    return given


def fitting(given):
    """In a tube, a moving start heads along the first segment, at a speed that it can turn at."""
    if "tube" not in given or "start_velocity" not in given:
        return given
    return given | {"start_velocity": 0.3 * (given["waypoints"][1] - given["waypoints"][0])}


def plan(limits, tube=None, **given):
    """As `olocqs.plan`, less its notes on noise, which plan again."""
    exact = make_problem(limits=olocqs.Limits(**limits), **given)
    request = Request(with_options(exact, tube, None, None))
    return first_valid(METHOD.solve(request), request)[1].trajectory


@kinds
@seeds
def test_a_higher_limit_never_costs_time(kind, seed):
    given = problem(kind, seed)
    limits, bound = given["limits"], 1.01 * plan(**given).duration
    for name, values in limits.items():
        higher = limits | {name: np.multiply(values, 1.3)}
        assert plan(**given | {"limits": higher}).duration < bound, name
    no_jerk = {name: limits[name] for name in NO_JERK}
    assert plan(**given | {"limits": no_jerk}).duration < bound


@kinds
@seeds
def test_more_tolerance_never_costs_time(kind, seed):
    durations = [
        plan(**problem(kind, seed), tolerance=one).duration for one in (0, 1e-5, 1e-3, 0.02)
    ]
    assert (durations[1:] < 1.01 * np.minimum.accumulate(durations)[:-1]).all(), durations


def assert_wider_tubes_are_no_slower(given):
    tubes = (0.001, 0.02, 0.2, 0.5, 1.0, 2.0, 10.0)
    durations = [plan(**fitting(given | {"tube": tube})).duration for tube in tubes]
    assert (durations[1:] < 1.01 * np.minimum.accumulate(durations)[:-1]).all(), durations


@kinds
@seeds
def test_a_wider_tube_never_costs_time(kind, seed):
    assert_wider_tubes_are_no_slower(problem(kind, seed))


@pytest.mark.parametrize("seed", [8, 25, 44, 55, 60, 84, 113])
def test_nor_where_it_holds_an_end_and_a_waypoint_or_two_waypoints(seed):
    assert_wider_tubes_are_no_slower(problem("sparse", seed))


@pytest.mark.parametrize("kind", ["sparse", "dense"])
@pytest.mark.parametrize("seed", range(16))
def test_a_radius_for_each_segment_is_no_slower_than_the_least_for_all(kind, seed):
    given, random = problem(kind, seed), np.random.default_rng(seed)
    count = len(given["waypoints"]) - 1
    for _ in range(3):
        radii = 10 ** random.uniform(-3, -0.5, 6)[np.arange(count) * 6 // count]
        assert plan(**given, tube=radii).duration < 1.01 * plan(**given, tube=radii.min()).duration


@kinds
@seeds
def test_a_reversed_path_takes_the_same_time(kind, seed):
    given = problem(kind, seed)
    backwards = {"limits": given["limits"], "waypoints": given["waypoints"][::-1]}
    if "start_velocity" in given:
        backwards["end_velocity"] = -given["start_velocity"]
    assert plan(**backwards).duration == pytest.approx(plan(**given).duration, rel=0.01)


@kinds
@seeds
def test_points_sampled_from_a_plan_take_no_longer_than_it(kind, seed):
    given = problem(kind, seed)
    motion = plan(**given)
    points = motion(shares(np.random.default_rng(seed), 200) * motion.duration)
    assert plan(**given | {"waypoints": points}).duration < 1.02 * motion.duration


def restarts(given, moments):
    """For each of these shares of the plan's duration: the problem from there on, and the tail."""
    motion = plan(**given)
    for time in np.multiply(moments, motion.duration):
        ahead = motion.waypoint_times > time
        points = np.vstack((motion(time), given["waypoints"][ahead]))
        state = {"waypoints": points, "start_velocity": motion(time, 1)}
        if "jerk" in given["limits"]:
            state["start_acceleration"] = motion(time, 2)
        if "tube" in given:  # the first segment is a new line, and its tube must hold the tail
            tail = motion(np.linspace(time, motion.waypoint_times[ahead][0], 300)) - points[0]
            line = points[1] - points[0]
            across = tail - np.outer((tail @ line / (line @ line)).clip(0, 1), line)
            first = max(given["tube"], 1.02 * np.linalg.norm(across, axis=1).max())
            state["tube"] = np.r_[first, np.full(len(points) - 2, given["tube"])]
        yield given | state, motion.duration - time


def assert_restarts_are_as_quick(given, count):
    for rest, tail in restarts(given, np.linspace(0.02, 0.98, count)):
        assert plan(**rest).duration < 1.05 * tail, tail


@kinds
@seeds
@pytest.mark.parametrize("room", [{}, {"tolerance": 0.01}, {"tube": 0.02}, {"tube": 0.2}], ids=str)
def test_a_restart_from_a_state_of_a_plan_takes_no_longer_than_its_tail(kind, seed, room):
    assert_restarts_are_as_quick(fitting(problem(kind, seed) | room), 8 if room else 25)


@pytest.mark.parametrize("kind", ["sparse", "moving"])
@pytest.mark.parametrize("seed", [*range(4, 102), 369, 396])
def test_a_restart_just_before_a_sparse_point_does_not_go_round_again(kind, seed):
    assert_restarts_are_as_quick(problem(kind, seed), 25)


@pytest.mark.parametrize("seed", [69, 88, 89, 108, 117, 149])
def test_a_restart_at_full_speed_on_a_dense_path_jams_no_slack(seed):
    assert_restarts_are_as_quick(problem("dense", seed), 25)


@pytest.mark.parametrize("seed", [12, 20, 21, 33])
def test_a_restart_passes_points_with_overlapping_boxes_at_speed(seed):
    assert_restarts_are_as_quick(problem("dense", seed) | {"tolerance": 0.01}, 8)


@pytest.mark.parametrize(("seed", "tube"), [(4, 0.02), (72, 0.02), (16, 0.2), (45, 0.2)])
def test_a_restart_that_grazes_a_corners_radius_does_not_go_back_to_it(seed, tube):
    assert_restarts_are_as_quick(problem("sparse", seed) | {"tube": tube}, 8)
