"""Single moves that must last longer than they need to. The spare time goes to smoothness."""

from collections.abc import Sequence

import numpy as np

from olocqs.planners.fastest import stages
from olocqs.planners.fastest.initial_guess.stopping import stopping_times
from olocqs.planners.fastest.problem import problem_data
from olocqs.planners.straight_moves import straight_moves
from olocqs.trajectory.edit import slowed
from olocqs.trajectory.problem import Problem, sub_problem
from olocqs.trajectory.trajectory import Trajectory


def prolonged(moves: Sequence[Trajectory], problem: Problem) -> list[Trajectory]:
    """The problem's moves from each waypoint to the next, made to keep its least durations."""
    times = np.array([move.duration for move in moves])
    if problem.min_duration is not None:
        times = np.maximum(times, problem.min_duration)
    if (spare := problem.min_total - times.sum()) > 0:
        times += spare * (times / times.sum() if times.any() else 1 / len(times))
    return [
        move if time <= move.duration else _lasting(move, sub_problem(problem, row, row + 1), time)
        for row, (move, time) in enumerate(zip(moves, times.tolist(), strict=True))
    ]


def _lasting(move: Trajectory, problem: Problem, time: float) -> Trajectory:
    """The move in the first feasible duration from `time` [s] on: moving ends leave gaps."""
    problem = problem._replace(min_duration=np.array([time]), min_total=0.0)
    data = problem_data(problem)
    if data.at_rest and move.duration > 0:
        return slowed(move, time / move.duration)
    timed = stages.Timing(data.states, stopping_times(data.segments, data.states, np.zeros(1))[0])
    profiles = stages.smooth(data, timed, 0)
    if profiles.violations.any():
        return straight_moves(problem, None)
    return stages.trajectory_of(data, timed, profiles, problem.limits.joint_names)
