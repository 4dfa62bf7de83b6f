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
from olocqs.kinematics.robot import Robot, chain_of
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import ACCELERATION, JERK, VELOCITY, Limits, limit_table

CLOSE_DISTANCE, CLOSE_ANGLE = 0.05, 0.25  # [m], [rad]
SWING = 1.0  # [rad] a joint that moves more than this between close poses breaks continuity

_PENALTY = 1e6  # [s] that a swing costs
_POSTURES, _RUNNERS_UP = 16, 8  # routes kept: to distinct postures, and other ways to those
_TIE_BREAK = 0.02  # the share of each joint's time that counts, beside the slowest joint's

# Which of `(n, dof)` postures the arm can hold.
Holds = Callable[[Floats], NDArray[np.bool_]]


class Route(NamedTuple):
    """`(n, dof)` rows, their estimated travel time [s], and the rows that a swing leads to."""

    rows: Floats
    estimate: float
    swings: tuple[int, ...]


class _Beam(NamedTuple):
    """The last rows of the routes so far, each with its cost and its place in the beam before."""

    rows: Floats
    costs: Floats
    parents: Ints
    swung: NDArray[np.bool_]


def find_routes(
    robot: Robot,
    limits: Limits,
    start: Floats,
    targets: Sequence[Floats],
    holds: Holds,
    first_row: int,
) -> list[Route]:
    """The most promising routes from `start`, best first.

    A target is a `(dof,)` row or a `(4, 4)` frame. Errors call the first `first_row`.
    """
    inverse, chain = InverseKinematics(robot, limits), chain_of(robot)
    beams = [_Beam(start[None], np.zeros(1), np.zeros(1, np.int64), np.zeros(1, bool))]
    before = start
    for place, (target, ahead) in enumerate(zip(targets, _rows_ahead(targets), strict=True)):
        beam, close = beams[-1], False
        if target.ndim == 1:
            options = np.tile(target, (len(beam.rows), 1, 1))
        else:
            tip = before if before.ndim == 2 else frame_and_jacobian(chain, before)[0]
            close = _are_close(tip, target)
            options = _options(inverse, limits, beam.rows, target, close, ahead)
            if not options.size:
                raise InputError(
                    f"waypoint row {first_row + place}: the pose at "
                    f"{target[:3, 3].round(6).tolist()} is {inverse.why_not(target, beam.rows[0])}"
                )
        beams.append(_extended(beam, options, limits, holds, close, inverse.periodic, ahead))
        before = target
    return _traced(beams)


def _rows_ahead(targets: Sequence[Floats]) -> list[Floats | None]:
    """For each target, the next joint row after it."""
    ahead: list[Floats | None] = [None]
    for target in targets[:0:-1]:
        ahead.append(target if target.ndim == 1 else ahead[-1])
    return ahead[::-1][: len(targets)]


def _are_close(frame: Floats, other: Floats) -> bool:
    cosine = ((frame[:3, :3] * other[:3, :3]).sum() - 1) / 2
    distance = math.dist(frame[:3, 3], other[:3, 3])
    return bool(distance <= CLOSE_DISTANCE and cosine >= math.cos(CLOSE_ANGLE))


def _options(
    inverse: InverseKinematics,
    limits: Limits,
    rows: Floats,
    frame: Floats,
    close: bool,
    ahead: Floats | None,
) -> Floats:
    """`(len(rows), k, dof)` where each route may go next, with NaN for nowhere."""
    own = inverse.follow(frame, rows)[:, None] if inverse.is_numerical else rows[:, None][:, :0]
    if close and own.size and (np.abs(own[0] - rows[0]) <= SWING).all():
        return own
    here = rows[:, None]
    options = np.hstack([own, inverse.nearest_turn(inverse.branches(frame, rows[0]), here)])
    if np.isnan(options).any(axis=2).all():
        return options[:, :0]
    if close:
        times = np.nan_to_num(_cruise_times(options - here, limits), nan=math.inf)
        nearest: Floats = options[np.arange(len(rows)), times.argmin(axis=1)][:, None]
        if (np.abs(nearest - here) <= SWING).all(axis=2).any():
            return nearest
    # Going the long way round in one joint may spare it a longer way later.
    away = np.where(options > here, -math.tau, math.tau)
    far_side = inverse.nearest_turn(options, options + away)
    differs = np.diag((np.abs(far_side - options) > 1).any(axis=(0, 1)))
    turned = [np.where(joint, far_side, options) for joint in differs if joint.any()]
    if ahead is not None:
        turned.append(inverse.nearest_turn(options, (here + ahead) / 2))
    repeats = [(other == options).all(axis=2, keepdims=True) for other in turned]
    return np.hstack([options, *map(np.where, repeats, [math.nan] * len(turned), turned)])


def _extended(
    beam: _Beam,
    options: Floats,
    limits: Limits,
    holds: Holds,
    close: bool,
    periodic: NDArray[np.bool_],
    ahead: Floats | None,
) -> _Beam:
    parents, choices = np.nonzero(~np.isnan(options).any(axis=2))
    rows = options[parents, choices]
    steps = rows - beam.rows[parents]
    swung = (np.abs(steps[:, periodic]) > SWING).any(axis=1) & close
    costs = beam.costs[parents] + (_cruise_times if close else _stop_times)(steps, limits)
    costs += _PENALTY * swung
    promise = costs if ahead is None else costs + _cruise_times(ahead - rows, limits)
    order = promise.argsort(kind="stable")
    held = holds(rows)
    if held.any():
        order = order[held[order]]
    kept = _varied(rows, parents, order)
    return _Beam(rows[kept], costs[kept], parents[kept], swung[kept])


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


def _cruise_times(steps: Floats, limits: Limits) -> Floats:
    return _slowest(np.abs(steps) / limit_table(limits)[VELOCITY])


def _stop_times(steps: Floats, limits: Limits) -> Floats:
    """About the time from rest to rest: a trapezoid of speed, unless jerk alone takes longer."""
    table, distance = limit_table(limits), np.abs(steps)
    ramp = np.minimum(
        table[VELOCITY] / table[ACCELERATION], (distance / table[ACCELERATION]) ** 0.5
    )
    trapezoid = ramp + np.maximum(distance / table[VELOCITY], ramp)
    return _slowest(np.maximum(trapezoid, np.cbrt(32 * distance / table[JERK])))


def _slowest(times: Floats) -> Floats:
    slowest: Floats = times.max(axis=-1) + _TIE_BREAK * times.sum(axis=-1)
    return slowest


def _traced(beams: list[_Beam]) -> list[Route]:
    """The routes that end in the last beam, leaving out those with more swings than the best."""
    places = beams[-1].costs.argsort(kind="stable")
    costs = beams[-1].costs[places]
    places = places[costs < costs[0] + _PENALTY / 2]
    rows = np.empty((len(places), len(beams) - 1, beams[0].rows.shape[1]))
    swung = np.empty(rows.shape[:2], bool)
    for row in reversed(range(len(beams) - 1)):
        beam = beams[row + 1]
        rows[:, row], swung[:, row] = beam.rows[places], beam.swung[places]
        places = beam.parents[places]
    return [
        Route(route, float(cost - _PENALTY * swings.sum()), tuple(np.flatnonzero(swings).tolist()))
        for route, cost, swings in zip(rows, costs, swung, strict=False)
    ]
