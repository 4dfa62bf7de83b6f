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


@kinds
@seeds
@pytest.mark.parametrize("tolerance", [0, 0.01])
def test_a_restart_from_a_state_of_a_plan_takes_no_longer_than_its_tail(kind, seed, tolerance):
    given = problem(kind, seed) | {"tolerance": tolerance}
    motion = plan(**given)
    for time in np.linspace(0.02, 0.98, 5 if tolerance else 25) * motion.duration:
        ahead = given["waypoints"][motion.waypoint_times > time]
        state = {"waypoints": [motion(time), *ahead], "start_velocity": motion(time, 1)}
        if "jerk" in given["limits"]:
            state["start_acceleration"] = motion(time, 2)
        assert plan(**given | state).duration < 1.05 * (motion.duration - time), time


KNOWN = {37: pytest.mark.xfail(reason="one moment ends in a local optimum 8% slower", strict=False)}


@pytest.mark.parametrize("kind", ["sparse", "moving"])
@pytest.mark.parametrize("seed", [pytest.param(k, marks=KNOWN.get(k, ())) for k in range(4, 40)])
def test_a_restart_just_before_a_sparse_point_does_not_go_round_again(kind, seed):
    test_a_restart_from_a_state_of_a_plan_takes_no_longer_than_its_tail(kind, seed, 0)
