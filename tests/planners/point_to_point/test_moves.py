"""Single moves, against Ruckig and closed forms."""

import numpy as np
import pytest
import ruckig
from support.oracles import ARM, NO_JERK, path, problems, samples, stopping_time, verified

import olocqs
from olocqs.planners.point_to_point.moves import brake, stop_at_each
from olocqs.trajectory.problem import make_problem


def ruckig_duration(waypoints, limits, ends):
    """None where Ruckig gives up."""
    dof = waypoints.shape[1]
    given, result = ruckig.InputParameter(dof), ruckig.Trajectory(dof)
    given.current_position, given.target_position = waypoints.tolist()
    for name, values in limits.items():
        setattr(given, f"max_{name}", values.tolist())
    for key, values in ends.items():
        setattr(given, key.replace("start", "current").replace("end", "target"), values.tolist())
    try:
        outcome = ruckig.Ruckig(dof).calculate(given, result)
    except ruckig.RuckigError, ValueError:  # one of its error codes is not in its enumeration
        return None
    return result.duration if outcome == ruckig.Result.Working else None


def random_move(rng, with_jerk, moving_end, excess):
    dof = rng.integers(1, 8)
    speed, a_max, jerk = 10 ** rng.uniform((-0.5, 0, 0.5), (1, 1.5, 3), (dof, 3)).T
    limits, ends = {"velocity": speed, "acceleration": a_max}, {}
    if with_jerk:
        limits["jerk"] = jerk
    for side, share in (("start", excess), ("end", 1))[: 1 + moving_end]:
        v, a = share * rng.uniform(-1, 1, (2, dof)) * (rng.random((2, dof)) > 0.2)
        ends[f"{side}_velocity"] = v * speed
        if with_jerk:
            keepable = np.sqrt(2 * jerk * speed * (1 - abs(v))) if share == 1 else np.inf
            ends[f"{side}_acceleration"] = a * np.minimum(a_max, keepable)
    return rng.uniform(-1, 1, (2, dof)) * 10 ** rng.uniform(-2, 0.7), limits, ends


@pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning")
@pytest.mark.parametrize("with_jerk", [True, False])
@pytest.mark.parametrize(("moving_end", "excess"), [(False, 1), (True, 1), (False, 2)])
def test_a_move_is_valid_and_no_longer_than_ruckigs(with_jerk, moving_end, excess):
    rng, ratios = np.random.default_rng([with_jerk, moving_end, excess]), []
    for _ in range(1000):
        waypoints, limits, ends = random_move(rng, with_jerk, moving_end, excess)
        ours = verified(waypoints, limits, **ends).duration
        if theirs := ruckig_duration(waypoints, limits, ends):
            ratios.append(ours / theirs)
    assert len(ratios) > 980
    assert max(ratios) <= 1 + 1e-6
    assert np.median(ratios) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("limits", [ARM, NO_JERK])
@pytest.mark.parametrize("size", [1e-7, 1e-3, 0.3, 30])
def test_rest_to_rest_takes_the_closed_form_time(limits, size):
    waypoints = size * path(0, rows=2)
    expected = stopping_time(waypoints, limits)
    assert verified(waypoints, limits).duration == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_a_move_is_straight_when_one_joint_sets_every_limit(seed):
    limits = {"velocity": [1] * 3, "acceleration": [3] * 3, "jerk": [20] * 3}
    start, target = waypoints = path(seed, rows=2)
    shares = (samples(verified(waypoints, limits)) - start) / (target - start)
    assert np.ptp(shares, axis=1).max() < 1e-9


def test_a_move_bends_when_a_straight_one_would_be_slower():
    limits = {"velocity": [1, 100], "acceleration": [100, 1]}
    # In a line the arm would have both joints' worst limits, and take 1/1 + 1/1 s for each 1.
    assert verified([[0, 0], [2, 1]], limits).duration == pytest.approx(2.01)


@pytest.mark.parametrize("seed", range(20))
def test_braking_takes_the_closed_form_time_and_distance(seed):
    state = path(seed, rows=3) * [[1], [1], [2]]
    motion = brake(olocqs.Limits(**ARM), state)
    limits = [problems.AxisLimits(*own) for own in zip(*ARM.values(), strict=True)]
    stops = [problems.stop(*given) for given in zip(*state[1:], limits, strict=True)]
    assert motion.duration == pytest.approx(max(stop.duration for stop in stops))
    assert motion(motion.duration) == pytest.approx(state[0] + [stop.distance for stop in stops])
    assert not motion(motion.duration, 1).any()


def test_stopping_at_each_point_rests_there():
    waypoints = path(1)
    motion = stop_at_each(make_problem(waypoints, olocqs.Limits(**ARM)))
    assert motion.duration == pytest.approx(stopping_time(waypoints))
    assert motion(motion.waypoint_times) == pytest.approx(waypoints)
    assert motion(motion.waypoint_times, 1) == pytest.approx(0 * waypoints, abs=1e-9)
