"""Ruckig, one move at a time. Given intermediate waypoints it would post them to a web service."""

import itertools
from typing import NamedTuple

import numpy as np
import ruckig
from _cases import Case

import olocqs


class Move(NamedTuple):
    """From a moving start to rest."""

    ends: np.ndarray
    velocity: np.ndarray
    acceleration: np.ndarray


def ruckig_input(limits: olocqs.Limits, move: Move | None = None) -> ruckig.InputParameter:
    given = ruckig.InputParameter(limits.dof)
    given.max_velocity = limits.velocity.tolist()
    given.max_acceleration = limits.acceleration.tolist()
    if limits.jerk is not None:
        given.max_jerk = limits.jerk.tolist()
    if move is not None:
        set_move(given, move)
    return given


def set_move(given: ruckig.InputParameter, move: Move) -> None:
    given.current_position, given.target_position = move.ends.tolist()
    given.current_velocity = move.velocity.tolist()
    given.current_acceleration = move.acceleration.tolist()


class RuckigStops:
    """It stops at each waypoint, and knows nothing of torque."""

    name = "Ruckig, stopping"

    def __init__(self, case: Case) -> None:
        self._case, self._given = case, ruckig_input(case.limits)
        self._planner = ruckig.Ruckig(case.limits.dof)

    def solve(self) -> list[ruckig.Trajectory]:
        given, moves = self._given, []
        for before, after in itertools.pairwise(self._case.waypoints.tolist()):
            given.current_position, given.target_position = before, after
            moves.append(ruckig.Trajectory(len(before)))
            self._planner.calculate(given, moves[-1])
        return moves

    def trajectory(self) -> olocqs.Trajectory:
        starts, cubics, passes = [], [], [0.0]
        for move in self.solve():
            switches = np.cumsum([profile.t for profile in move.profiles[0]], axis=1)
            times = np.unique(np.r_[0, switches.ravel().clip(0, move.duration), move.duration])
            for since, until in itertools.pairwise(times):
                if until - since > 1e-9:
                    starts.append(passes[-1] + since if starts else 0.0)
                    cubics.append(_cubic(move, since, until))
            passes.append(passes[-1] + move.duration)
        return olocqs.Trajectory([*starts, passes[-1]], np.stack(cubics, axis=1), passes)


def _cubic(move: ruckig.Trajectory, since: float, until: float) -> np.ndarray:
    """From two states inside the piece, since the acceleration may jump at its ends."""
    third = (until - since) / 3
    (q, v, a), (*_, later) = (np.array(move.at_time(since + k * third)) for k in (1, 2))
    jerk, t = (later - a) / third, -third
    position = q + t * (v + t * (a / 2 + t * jerk / 6))
    return np.array((jerk / 6, (a + t * jerk) / 2, v + t * (a + t * jerk / 2), position))
