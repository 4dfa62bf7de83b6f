"""Routes through a list of poses and joint rows: a beam search over the IK branches.

A route's cost is a quick estimate of its travel time. From one pose to a close one, each route
keeps to its own branch, so a densely sampled tool path gives a continuous joint path.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from olocqs.kinematics.forward import frame_and_jacobian
from olocqs.kinematics.inverse import InverseKinematics
from olocqs.kinematics.postures import spread_postures
from olocqs.kinematics.robot import Robot, model_of
from olocqs.kinematics.successors import all_branches, continuations
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import ACCELERATION, JERK, VELOCITY, Limits, limit_table

_CLOSE_DISTANCE, _CLOSE_ANGLE = 0.05, 0.25  # [m], [rad]
_SWING = 0.25  # [rad] a move off a route's branch, to a close pose, that breaks continuity
_SWING_COST = 1e6  # [s]
_POSTURES, _RUNNERS_UP = 16, 8  # routes kept: to distinct postures, and other ways to those
_TIE_BREAK = 0.02  # the share of each joint's time that counts, beside the slowest joint's
_AIMS = 6  # other postures that a redundant arm tries leaning towards, to avoid a swing

# Which of `(n, dof)` postures the arm can hold.
Holds = Callable[[Floats], NDArray[np.bool_]]


class IkRoute(NamedTuple):
    """`(n, dof)` rows, their estimated travel time [s], and the rows that a swing leads to."""

    rows: Floats
    estimate: float
    swings: tuple[int, ...]


class _Beam(NamedTuple):
    """The last rows of the routes so far, each with its cost and its place in the beam before."""

    rows: Floats
    steps: Floats
    costs: Floats
    parents: Ints
    swung: NDArray[np.bool_]


class RouteFinder:
    """A target is a `(dof,)` row or a `(4, 4)` frame. Errors call the first `first_row`."""

    def __init__(self, robot: Robot, limits: Limits, holds: Holds, first_row: int) -> None:
        self._inverse, self._model = InverseKinematics(robot, limits), model_of(robot)
        self._table, self._holds, self._first_row = limit_table(limits), holds, first_row

    def routes(self, start: Floats, targets: Sequence[Floats]) -> list[IkRoute]:
        """The most promising routes from `start`, best first."""
        routes = self._search(start, targets, None)
        if len(start) > 6 and len(targets) > 1 and routes[0].swings:
            after_swing = routes[0].rows[routes[0].swings[0]]
            for aim in (after_swing, *spread_postures(self._inverse.ranges, _AIMS)):
                others = self._search(start, targets, aim)
                routes = others if len(others[0].swings) < len(routes[0].swings) else routes
                if not routes[0].swings:
                    break
        return routes

    def _search(
        self, start: Floats, targets: Sequence[Floats], aim: Floats | None
    ) -> list[IkRoute]:
        first = start[None]
        beams = [_Beam(first, 0 * first, np.zeros(1), np.zeros(1, np.int64), np.zeros(1, bool))]
        before = start
        for place, (target, ahead) in enumerate(zip(targets, _rows_ahead(targets), strict=True)):
            beam, close = beams[-1], target.ndim == 2 and self._are_close(before, target)
            options, swing = np.empty((0, 0, 0)), math.inf
            if target.ndim == 1:
                options = np.tile(target, (len(beam.rows), 1, 1))
            elif close:
                options = continuations(self._inverse, beam.rows, beam.steps, target, aim)
            if not _places(options)[0].size:
                options = all_branches(self._inverse, beam.rows, target, ahead)
                swing = _SWING if close else math.inf
            if not _places(options)[0].size:
                raise InputError(
                    f"waypoint row {self._first_row + place}: the pose at "
                    f"{target[:3, 3].round(6).tolist()} is "
                    f"{self._inverse.why_not(target, beam.rows[0])}"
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
        parents, choices = _places(options)
        rows = options[parents, choices]
        steps = rows - beam.rows[parents]
        swung = np.abs(steps * self._inverse.periodic).max(axis=1) > swing
        times = (_cruise_times if close else _stop_times)(steps, self._table)
        costs = beam.costs[parents] + times + _SWING_COST * swung
        promise = costs if ahead is None else costs + _cruise_times(ahead - rows, self._table)
        order, held = promise.argsort(kind="stable"), self._holds(rows)
        kept = _varied(rows, parents, order[held[order]] if held.any() else order)
        return _Beam(rows[kept], steps[kept] * close, costs[kept], parents[kept], swung[kept])


def _places(options: Floats) -> tuple[Ints, ...]:
    """The route and the choice of each option that leads somewhere."""
    return np.nonzero(~np.isnan(options).any(axis=2))


def _rows_ahead(targets: Sequence[Floats]) -> list[Floats | None]:
    """For each target, the next joint row after it."""
    ahead: list[Floats | None] = [None]
    for target in targets[:0:-1]:
        ahead.append(target if target.ndim == 1 else ahead[-1])
    return ahead[::-1][: len(targets)]


def _varied(rows: Floats, parents: Ints, order: Ints) -> list[int]:
    """The first of `order` that reach distinct postures, and a few that reach them otherwise."""
    ways: dict[bytes, set[int]] = {}
    kept: list[int] = []
    cells = np.rint(rows * 1e4).astype(np.int64)
    for index in order.tolist():
        key, parent = cells[index].tobytes(), int(parents[index])
        if key not in ways:
            if len(ways) == _POSTURES:
                break
            ways[key] = set()
        elif parent in ways[key] or len(kept) - len(ways) >= _RUNNERS_UP:
            continue
        ways[key].add(parent)
        kept.append(index)
    return kept


def _cruise_times(steps: Floats, table: Floats) -> Floats:
    return _slowest(np.abs(steps) / table[VELOCITY])


def _stop_times(steps: Floats, table: Floats) -> Floats:
    """About the time from rest to rest: a trapezoid of speed, unless jerk alone takes longer."""
    distance, speed, push = np.abs(steps), table[VELOCITY], table[ACCELERATION]
    ramp = np.minimum(speed / push, np.sqrt(distance / push))
    trapezoid = ramp + np.maximum(distance / speed, ramp)
    return _slowest(np.maximum(trapezoid, np.cbrt(32 * distance / table[JERK])))


def _slowest(times: Floats) -> Floats:
    slowest: Floats = times.max(axis=-1) + _TIE_BREAK * times.sum(axis=-1)
    return slowest


def _traced(beams: list[_Beam]) -> list[IkRoute]:
    """The routes that end in the last beam, leaving out those with more swings than the best."""
    places = beams[-1].costs.argsort(kind="stable")
    costs = beams[-1].costs[places]
    places = places[costs < costs[0] + _SWING_COST / 2]
    rows = np.empty((len(places), len(beams) - 1, beams[0].rows.shape[1]))
    swung = np.empty(rows.shape[:2], bool)
    for row in reversed(range(len(beams) - 1)):
        beam = beams[row + 1]
        rows[:, row], swung[:, row] = beam.rows[places], beam.swung[places]
        places = beam.parents[places]
    swings = [tuple(np.flatnonzero(route).tolist()) for route in swung]
    estimates = (costs[: len(rows)] - _SWING_COST * swung.sum(axis=1)).tolist()
    return list(map(IkRoute, rows, estimates, swings))
