"""What a run of the solver reports."""

import numpy as np
import pytest
from support.oracles import ARM, NO_JERK, path, problems, stopping_time, verified
from support.timing_problems import data_for

from olocqs.planners.fastest import stages
from olocqs.planners.fastest.branches import unbranched
from olocqs.planners.fastest.initial_guess.guesses import Guess, initial_guesses
from olocqs.planners.fastest.solver.settings import SETTINGS, SOLVED, STALLED, STEP_LIMIT


@pytest.mark.parametrize("limits", [ARM, NO_JERK], ids=["jerk", "no jerk"])
@pytest.mark.parametrize("seed", range(3))
def test_it_converges_on_steps_that_span_seven_decades(limits, seed):
    """Points on one joint's way cost no time, so the optimum is that of a single move."""
    one = {name: values[:1] for name, values in limits.items()}
    points = np.cumsum(10 ** np.random.default_rng(seed).uniform(-8, -1, (300, 1)), axis=0)
    data = data_for(points, one)
    run = stages.solve(data, initial_guesses(data, None).first)
    assert run.result.status == SOLVED
    assert run.result.optimality_residual < 1e-4
    duration = stages.best_timing(data, [run]).durations.sum()
    assert duration == pytest.approx(stopping_time(points[[0, -1]], one), rel=1e-3)


def too_fast_to_stop(**jerk):
    """At 1.9 rad/s the joint needs 0.45125 rad to stop, so it cannot go straight to rest at 0.2.

    Gives the runs from a guess that does so all the same, and from the stopping guess, with no
    branch's bounds to lead them.
    """
    limits = {"velocity": [2], "acceleration": [4]} | jerk
    data = data_for([[0.0], [0.1], [0.2]], limits, start_velocity=[1.9])
    states, times = data.states.copy(), np.array([0.06, 0.15])
    states[1, 0, 1:] = 1.35, -9.0  # braking evenly
    guesses = Guess(unbranched(data), states, times, times), initial_guesses(data, None).others[-1]
    return data, *(stages.solve(data, guess) for guess in guesses)


def test_a_guess_that_is_too_quick_can_reach_the_motion_that_comes_back():
    data, passing, _ = too_fast_to_stop()
    assert passing.result.status == SOLVED
    duration = stages.best_timing(data, [passing]).durations.sum()
    assert duration == pytest.approx(1.9 / 4 + 2 * np.sqrt(0.25125 / 4), rel=1e-3)


def test_a_guess_with_no_feasible_point_near_it_stalls():
    data, passing, stopping = too_fast_to_stop(jerk=[10])
    assert passing.result.status == STALLED and passing.result.primal_residual > 0.01
    assert stages.best_timing(data, [passing]) is None
    assert stopping.result.status == SOLVED


def test_a_run_that_is_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(stages, "SETTINGS", SETTINGS._replace(max_steps=1))
    data = data_for(path(0))
    result = stages.solve(data, initial_guesses(data, None).first).result
    assert (result.status, result.steps) == (STEP_LIMIT, 4)


@pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning")
@pytest.mark.parametrize("seed", [4063, 16488, 20615, 26128, 28827])
def test_it_converges_from_a_start_on_or_beyond_a_velocity_bound(seed):
    """A brake pre-trajectory ends beyond the bound where braking on would turn the joint round."""
    scenario = problems.random_problem(seed).scenario
    points = scenario.pop("waypoints")
    data = data_for(points, **scenario)
    run = stages.solve(data, initial_guesses(data, None).first)
    assert run.result.status == SOLVED
    duration = stages.best_timing(data, [run]).durations.sum()
    assert verified(points, **scenario).duration <= duration * (1 + 1e-12)
