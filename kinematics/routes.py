"""Choosing an IK branch for each pose in a list of waypoints, by beam search.

A route is one configuration for each waypoint, and its cost is a quick estimate of its travel time.
From one pose to a close one, each route keeps to its own branch, so a densely sampled tool path
gives a continuous joint path. A change of branch between close poses is called a swing.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from olocqs.kinematics.branch_options import all_branches, continuations
from olocqs.kinematics.forward import frame_and_jacobian
from olocqs.kinematics.inverse import InverseKinematics
from olocqs.kinematics.postures import spread_postures
from olocqs.kinematics.robot import Robot, model_of
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import ACCELERATION, JERK, VELOCITY, Limits, limit_table

_CLOSE_DISTANCE, _CLOSE_ANGLE = 0.05, 0.25  # [m], [rad]
_SWING = 0.25  # [rad] a move off a route's branch, to a close pose, that breaks continuity
_SWING_COST = 1e6  # [s]
_POSTURES, _RUNNERS_UP = 16, 8  # routes kept: to distinct postures, and other ways to those
_TIE_BREAK = 0.02  # the share of each joint's time that counts, beside the slowest joint's
_BIASES = 6  # other postures that a redundant arm is biased towards, to avoid a swing

# Which of `(n, dof)` postures the arm can hold.
Holds = Callable[[Floats], NDArray[np.bool_]]


class IkRoute(NamedTuple):
    """One choice of branches.

    Attributes:
        waypoints: `(n, dof)` a configuration for each target.
        estimate: of the travel time [s].
        swings: the indices of the targets that are reached by a swing.
    """

    waypoints: Floats
    estimate: float
    swings: tuple[int, ...]


class _Beam(NamedTuple):
    """The routes so far, up to one waypoint.

    Attributes:
        q, steps: `(n, dof)` the last configuration of each, and the move to it from a close pose.
        costs: `(n,)` [s]
        parents: `(n,)` the index of each in the beam before.
        swung: `(n,)` whether that move was a swing.
    """

    q: Floats
    steps: Floats
    costs: Floats
    parents: Ints
    swung: NDArray[np.bool_]


class RouteFinder:
    """A target is a `(dof,)` configuration or a `(4, 4)` frame.

    Errors number the targets from `first_row`.
    """

    def __init__(self, robot: Robot, limits: Limits, holds: Holds, first_row: int) -> None:
        self._inverse, self._model = InverseKinematics(robot, limits), model_of(robot)
        self._limits, self._holds, self._first_row = limit_table(limits), holds, first_row

    def routes(self, start: Floats, targets: Sequence[Floats]) -> list[IkRoute]:
        """The most promising routes from `start`, best first."""
        routes = self._search(start, targets, None)
        if len(start) > 6 and len(targets) > 1 and routes[0].swings:
            after_swing = routes[0].waypoints[routes[0].swings[0]]
            for bias in (after_swing, *spread_postures(self._inverse.ranges, _BIASES)):
                others = self._search(start, targets, bias)
                routes = others if len(others[0].swings) < len(routes[0].swings) else routes
                if not routes[0].swings:
                    break
        return routes

    def _search(
        self, start: Floats, targets: Sequence[Floats], bias: Floats | None
    ) -> list[IkRoute]:
        first = start[None]
        beams = [_Beam(first, 0 * first, np.zeros(1), np.zeros(1, np.int64), np.zeros(1, bool))]
        before = start
        for index, (target, ahead) in enumerate(
            zip(targets, _configurations_ahead(targets), strict=True)
        ):
            beam, close = beams[-1], target.ndim == 2 and self._are_close(before, target)
            options, swing = np.empty((0, 0, 0)), math.inf
            if target.ndim == 1:
                options = np.tile(target, (len(beam.q), 1, 1))
            elif close:
                options = continuations(self._inverse, beam.q, beam.steps, target, bias)
            if not _valid_options(options)[0].size:
                options = all_branches(self._inverse, beam.q, target, ahead)
                swing = _SWING if close else math.inf
            if not _valid_options(options)[0].size:
                raise InputError(
                    f"waypoint row {self._first_row + index}: the pose at "
                    f"{target[:3, 3].round(6).tolist()} is "
                    f"{self._inverse.why_not(target, beam.q[0])}"
                )
            beams.append(self._extended(beam, options, close, swing, ahead))
            before = target
        return _traced(beams)

    def _are_close(self, before: Floats, frame: Floats) -> bool:
        tip = before if before.ndim == 2 else frame_and_jacobian(self._model, before)[0]
        cosine = ((tip[:3, :3] * frame[:3, :3]).sum() - 1) / 2
        distance = math.dist(tip[:3, 3], frame[:3, 3])
        return bool(distance <= _CLOSE_DISTANCE and cosine >= math.cos(_CLOSE_ANGLE))

    def _extended(
        self, beam: _Beam, options: Floats, close: bool, swing: float, ahead: Floats | None
    ) -> _Beam:
        parents, choices = _valid_options(options)
        q = options[parents, choices]
        steps = q - beam.q[parents]
        swung = np.abs(steps * self._inverse.periodic).max(axis=1) > swing
        times = (_cruise_times if close else _rest_to_rest_times)(steps, self._limits)
        costs = beam.costs[parents] + times + _SWING_COST * swung
        ranks = costs if ahead is None else costs + _cruise_times(ahead - q, self._limits)
        order, held = ranks.argsort(kind="stable"), self._holds(q)
        kept = _diverse(q, parents, order[held[order]] if held.any() else order)
        return _Beam(q[kept], steps[kept] * close, costs[kept], parents[kept], swung[kept])


def _valid_options(options: Floats) -> tuple[Ints, ...]:
    """The indices, by route and by choice, of the options that are not NaN."""
    return np.nonzero(~np.isnan(options).any(axis=2))


def _configurations_ahead(targets: Sequence[Floats]) -> list[Floats | None]:
    """For each target, the next one after it that is given as a configuration."""
    ahead: list[Floats | None] = [None]
    for target in targets[:0:-1]:
        ahead.append(target if target.ndim == 1 else ahead[-1])
    return ahead[::-1][: len(targets)]


def _diverse(q: Floats, parents: Ints, order: Ints) -> list[int]:
    """The first of `order` that reach distinct postures, and a few that reach them otherwise."""
    ways: dict[bytes, set[int]] = {}
    kept: list[int] = []
    rounded = np.rint(q * 1e4).astype(np.int64)
    for index in order.tolist():
        key, parent = rounded[index].tobytes(), int(parents[index])
        if key not in ways:
            if len(ways) == _POSTURES:
                break
            ways[key] = set()
        elif parent in ways[key] or len(kept) - len(ways) >= _RUNNERS_UP:
            continue
        ways[key].add(parent)
        kept.append(index)
    return kept


def _cruise_times(steps: Floats, limits: Floats) -> Floats:
    return _slowest(np.abs(steps) / limits[VELOCITY])


def _rest_to_rest_times(steps: Floats, limits: Floats) -> Floats:
    """About the time from rest to rest: a trapezoid of speed, unless jerk alone takes longer."""
    distance, v_max, a_max = np.abs(steps), limits[VELOCITY], limits[ACCELERATION]
    ramp = np.minimum(v_max / a_max, np.sqrt(distance / a_max))
    trapezoid = ramp + np.maximum(distance / v_max, ramp)
    return _slowest(np.maximum(trapezoid, np.cbrt(32 * distance / limits[JERK])))


def _slowest(times: Floats) -> Floats:
    slowest: Floats = times.max(axis=-1) + _TIE_BREAK * times.sum(axis=-1)
    return slowest


def _traced(beams: list[_Beam]) -> list[IkRoute]:
    """The routes that end in the last beam, but for those with more swings than the best."""
    indices = beams[-1].costs.argsort(kind="stable")
    costs = beams[-1].costs[indices]
    indices = indices[costs < costs[0] + _SWING_COST / 2]
    q = np.empty((len(indices), len(beams) - 1, beams[0].q.shape[1]))
    swung = np.empty(q.shape[:2], bool)
    for index in reversed(range(len(beams) - 1)):
        beam = beams[index + 1]
        q[:, index], swung[:, index] = beam.q[indices], beam.swung[indices]
        indices = beam.parents[indices]
    swings = [tuple(np.flatnonzero(route).tolist()) for route in swung]
    estimates = (costs[: len(q)] - _SWING_COST * swung.sum(axis=1)).tolist()
    return list(map(IkRoute, q, estimates, swings, strict=True))
