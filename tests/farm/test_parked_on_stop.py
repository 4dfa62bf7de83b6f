"""A joint that is parked on its stop, and whose measured state is noisy."""

import numpy as np
import pytest
from support.oracles import samples

import olocqs
from olocqs.planners import verify
from olocqs.trajectory.problem import make_problem

pytestmark = pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning")

RANGE = [[0, 0.5], [-3, 3]]
SLIDE = olocqs.Limits(velocity=[0.5, 2], acceleration=[1, 5], jerk=[10, 50], position=RANGE)


def noisy_starts(count):
    """Each is a stop, and the (3, 2) state that is measured on it."""
    random = np.random.default_rng(0)
    for number in range(count):
        stop, state = RANGE[0][number % 2], np.zeros((3, 2))
        state[:, 0] = random.normal(0, (1e-6, 3e-4, 1e-3)) * (random.random(3) < 0.7)
        state[0, 0] += stop
        yield stop, state


@pytest.mark.parametrize("limits", [SLIDE, SLIDE.replace(jerk=None)])
@pytest.mark.parametrize("method", ["fastest", "olocqs1988"])
def test_noise_is_planned_and_costs_little(limits, method):
    for stop, (q, v, a) in noisy_starts(30):
        for goals in ([[0.3, 1]], [[q[0], 1]], [[0.2, 1], [0.3, 2]], [[q[0], 1], [stop, 2]]):
            rates = {"start_velocity": v, "start_acceleration": a}
            motion = olocqs.plan([q, *goals], limits, method=method, **rates)
            clean = olocqs.plan(np.vstack(([stop, 0], goals)), limits, method=method)
            assert np.abs(samples(motion)[:, 0] - 0.25).max() < 0.25 + 2e-5
            assert np.abs(samples(motion, since=0.15)[:, 0] - 0.25).max() < 0.25 + 1e-8
            assert method != "fastest" or motion.duration < 1.06 * clean.duration


def test_a_waypoint_just_out_of_range_is_held_to_it_with_a_note():
    with pytest.warns(olocqs.OlocqsWarning, match="joint 1 .* taken for noise"):
        assert olocqs.plan([[0.1, 0], [-1e-6, 1]], SLIDE)(9)[0] == 0
    with pytest.raises(olocqs.InputError, match="outside its range"):
        olocqs.plan([[0.1, 0], [-2e-4, 1]], SLIDE)


def test_the_gate_excuses_only_what_cannot_be_helped():
    rows, free = [[0, 0], [0.3, 1]], SLIDE.replace(position=None)
    for speed, limits, passes in (
        (1e-3, SLIDE, True),
        (1e-3, free.replace(jerk=1), False),  # it brakes more gently than it could
        (0.1, free, False),  # that is no noise
    ):
        motion = olocqs.plan(rows, limits, start_velocity=[-speed, 0])
        assert (
            verify.passes(motion, make_problem(rows, SLIDE, start_velocity=[-speed, 0])) == passes
        )


@pytest.mark.parametrize("make", [olocqs.Tracker, olocqs.Generator])
def test_on_line_it_goes_on_from_the_noise(make):
    options = {"background": False} if make is olocqs.Generator else {}
    for _, (q, v, a) in noisy_starts(12):
        for goal in (0.3, q[0]):
            arm = make(SLIDE, q, 0.01, start_velocity=v, start_acceleration=a, **options)
            arm.retarget([goal, 1])
            positions = np.array([arm.step().position for _ in range(200)])
            assert np.abs(positions[:, 0] - 0.25).max() < 0.25 + 1e-4
            assert positions[-1] == pytest.approx([np.clip(goal, 0, 0.5), 1], abs=1e-9)
