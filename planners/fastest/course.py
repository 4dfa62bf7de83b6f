"""The course: a problem as the timing search sees it.

Knots are the waypoints, less repeats; a leg is one joint between two knots. `gates` is
`(knots, dof, 2)`, the least and greatest position at each knot. `legs` is
`(knots - 1, dof, LEG_FIELDS)`, with the fields below. Position bounds enter the search in two ways:

- A wall keeps a knot's state slow enough to turn before a bound. Walls are necessary, and nearly
  always enough.
- A one-way leg has a speed limit of 0 in one direction. That is always enough, but can cost time,
  so it is kept for legs inside a monotone run, and for those where walls have failed.
"""

from __future__ import annotations

import math

import numpy as np

from olocqs.planners.point_to_point.brake_pretrajectory import (
    PRETRAJECTORY_ROWS,
    write_pretrajectory,
)
from olocqs.planners.point_to_point.s_curve import (
    AxisLimits,
    axis_limits,
    velocity_at_zero_acceleration,
)
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.compiled import inline, inner, kernel
from olocqs.trajectory.limits import LOWER, UPPER
from olocqs.trajectory.problem import (
    END_ACCELERATION,
    END_VELOCITY,
    ORIGIN,
    START_ACCELERATION,
    START_VELOCITY,
)

SPEED_UP, SPEED_DOWN, PUSH_UP, PUSH_DOWN, LAG = range(5)  # the leg's `AxisLimits`
BOX_LOW, BOX_HIGH = 5, 6  # where the joint must stay
AHEAD_LOW, AHEAD_HIGH = 7, 8  # walls for the state at the leg's start
BEHIND_LOW, BEHIND_HIGH = 9, 10  # walls for the state at its end, going backwards in time
DELAY = 11  # the time that the joint's lead-in takes from the first leg [s]
PULLS = 12  # how often the walls have been pulled in; -1 while there are none
LEG_FIELDS = 13

# A range limit gets walls from the outset when a knot is within this share of a step from it.
_NEAR_WALL = 0.1
# A run gets one-way legs when the overshoot allowed is less than this share of its length.
_TIGHT_RUN = 0.25
# A knot this near a bound, relative to the step, is on it.
_ON_WALL = 1e-7
# Waypoints this close, relative to their size, are the same point: the checker cannot tell.
_SAME_POINT = 1e-9
_MAX_PULLS = 3


@inline
def leg_rates(legs: Floats, leg: int, joint: int) -> AxisLimits:
    return AxisLimits(
        legs[leg, joint, SPEED_UP],
        legs[leg, joint, SPEED_DOWN],
        legs[leg, joint, PUSH_UP],
        legs[leg, joint, PUSH_DOWN],
        legs[leg, joint, LAG],
    )


@inline
def is_idle(legs: Floats, leg: int, joint: int) -> bool:
    return bool(legs[leg, joint, SPEED_UP] == 0 and legs[leg, joint, SPEED_DOWN] == 0)


@kernel
def lay_course(
    table: Floats, waypoints: Floats, boundary: Floats, tolerance: float, overshoot: float
) -> tuple[Floats, Floats, Floats, Floats, Ints]:
    """Returns the gates, the legs, the states, the lead-ins and each waypoint's knot.

    The states, `(knots, dof, 3)`, rest in the middle of each gate but at the two ends. The
    lead-ins are `(dof, LEAD_IN_ROWS, 5)` tracks, whose unused rows start at infinity.
    """
    count, dof = waypoints.shape
    gates, knot_of = np.empty((count + 1, dof, 2)), np.empty(count, np.int64)
    knots = _lay_gates(gates, knot_of, table, waypoints, np.empty(dof), tolerance)
    legs, states = np.empty((knots - 1, dof, LEG_FIELDS)), np.zeros((knots, dof, 3))
    lead_ins = np.empty((dof, PRETRAJECTORY_ROWS, 5))
    for joint in range(dof):
        for knot in range(knots):
            states[knot, joint, 0] = (gates[knot, joint, 0] + gates[knot, joint, 1]) / 2
        _lay_legs(legs, joint, table, waypoints, knot_of, boundary, overshoot + tolerance)
        _lay_ends(legs, states, lead_ins[joint], joint, table, boundary)
        _lay_bounds(legs, states, joint, table, overshoot + tolerance)
    return gates[:knots], legs, states, lead_ins, knot_of


@inner
def _lay_gates(
    gates: Floats,
    knot_of: Ints,
    table: Floats,
    waypoints: Floats,
    radii: Floats,
    tolerance: float,
) -> int:
    """Waypoints share a knot while a wide enough gate, or an end, is within tolerance of all."""
    count, dof = waypoints.shape
    knot, size = 0, 0.0
    for joint in range(dof):
        radii[joint] = 0.0  # a joint that goes nowhere stays exactly still
        for row in range(count):
            size = max(size, abs(waypoints[row, joint]))
            radii[joint] = (
                radii[joint] if waypoints[row, joint] == waypoints[0, joint] else tolerance
            )
    for row in range(count):
        inner_row = 0 < row < count - 1
        shares = row > 0 and not (knot == 0 and row == count - 1)
        for joint in range(dof):
            radius = radii[joint] if inner_row else 0.0
            low = max(gates[knot, joint, 0], waypoints[row, joint] - radius)
            high = min(gates[knot, joint, 1], waypoints[row, joint] + radius)
            dust = _SAME_POINT * min(size, max(abs(waypoints[row, joint]), 1.0))
            shares &= high - low >= (radius if knot else 0.0) - dust
        if row > 0 and not shares:
            knot += 1
        for joint in range(dof):
            radius = radii[joint] if inner_row else 0.0
            low, high = waypoints[row, joint] - radius, waypoints[row, joint] + radius
            if row > 0:
                low, high = max(low, table[LOWER, joint]), min(high, table[UPPER, joint])
            if shares and inner_row:
                low, high = max(low, gates[knot, joint, 0]), min(high, gates[knot, joint, 1])
            if low <= high and (knot or not shares):
                gates[knot, joint, 0], gates[knot, joint, 1] = low, high
        knot_of[row] = knot
    return knot + 1


@inner
def _lay_legs(
    legs: Floats,
    joint: int,
    table: Floats,
    waypoints: Floats,
    knot_of: Ints,
    boundary: Floats,
    room: float,
) -> None:
    rates = axis_limits(table, joint)
    for row in range(1, len(knot_of)):
        if knot_of[row] > knot_of[row - 1]:
            leg = legs[knot_of[row - 1], joint]
            before, after = waypoints[row - 1, joint], waypoints[row, joint]
            behind = before if row > 1 else boundary[ORIGIN, joint]
            leg[SPEED_UP], leg[SPEED_DOWN], leg[PUSH_UP], leg[PUSH_DOWN], leg[LAG] = rates
            leg[BOX_LOW] = max(min(behind, after) - room, table[LOWER, joint])
            leg[BOX_HIGH] = min(max(behind, after) + room, table[UPPER, joint])
            leg[AHEAD_LOW] = leg[BEHIND_LOW] = -math.inf
            leg[AHEAD_HIGH] = leg[BEHIND_HIGH] = math.inf
            leg[DELAY], leg[PULLS] = 0.0, -1.0


@inner
def _lay_ends(
    legs: Floats, states: Floats, lead_in: Floats, joint: int, table: Floats, boundary: Floats
) -> None:
    start = (
        states[0, joint, 0],
        boundary[START_VELOCITY, joint],
        boundary[START_ACCELERATION, joint],
    )
    lower, upper, rates = table[LOWER, joint], table[UPPER, joint], axis_limits(table, joint)
    rows, delay, start = write_pretrajectory(
        lead_in, start, states[1, joint, 0], lower, upper, rates
    )
    for row in range(rows, PRETRAJECTORY_ROWS):
        lead_in[row, 0] = math.inf
    states[0, joint, 0], states[0, joint, 1], states[0, joint, 2] = start
    states[-1, joint, 1] = boundary[END_VELOCITY, joint]
    states[-1, joint, 2] = boundary[END_ACCELERATION, joint]
    first = legs[0, joint]
    first[DELAY] = delay
    first[BOX_LOW], first[BOX_HIGH] = min(first[BOX_LOW], start[0]), max(first[BOX_HIGH], start[0])


@inline
def _step(states: Floats, leg: int, joint: int) -> float:
    return float(states[leg + 1, joint, 0] - states[leg, joint, 0])


@inner
def _lay_bounds(legs: Floats, states: Floats, joint: int, table: Floats, room: float) -> None:
    count = len(legs)
    moves = states[0, joint, 1] != 0 or states[0, joint, 2] != 0
    moves |= states[-1, joint, 1] != 0 or states[-1, joint, 2] != 0
    walled = room < math.inf
    for leg in range(count):
        step = abs(_step(states, leg, joint))
        moves |= step != 0
        for knot in range(max(leg, 1), min(leg + 2, count)):
            position = states[knot, joint, 0]
            clearance = min(
                position - legs[leg, joint, BOX_LOW], legs[leg, joint, BOX_HIGH] - position
            )
            walled |= clearance <= _NEAR_WALL * step
            if clearance <= _ON_WALL * step:
                _make_one_way(legs, states, leg, joint)
    if not moves:
        for leg in range(count):
            _make_one_way(legs, states, leg, joint)
    elif walled:
        _raise_walls(legs, states, joint, room)


@inner
def _raise_walls(legs: Floats, states: Floats, joint: int, room: float) -> None:
    """A joint has until the end of its monotone run to turn, so that is where the far walls go."""
    count, first = len(legs), 0
    while first < count:
        direction, last = np.sign(_step(states, first, joint)), first
        while direction and last + 1 < count and _step(states, last + 1, joint) * direction > 0:
            last += 1
        length = abs(states[last + 1, joint, 0] - states[first, joint, 0])
        ends_moving = last == count - 1 and states[-1, joint, 1] != 0
        for leg in range(first, last + 1):
            within_run = (first < leg or leg == 0) and (leg < last or leg == count - 1)
            if within_run and room < _TIGHT_RUN * length:
                _make_one_way(legs, states, leg, joint)
            own = legs[leg, joint]
            own[PULLS] = 0.0
            own[AHEAD_LOW] = own[BEHIND_LOW] = own[BOX_LOW]
            own[AHEAD_HIGH] = own[BEHIND_HIGH] = own[BOX_HIGH]
            if direction > 0:
                own[AHEAD_HIGH] = math.inf if ends_moving else legs[last, joint, BOX_HIGH]
                own[BEHIND_LOW] = legs[first, joint, BOX_LOW]
            elif direction < 0:
                own[AHEAD_LOW] = -math.inf if ends_moving else legs[last, joint, BOX_LOW]
                own[BEHIND_HIGH] = legs[first, joint, BOX_HIGH]
            if first == 0 and states[0, joint, 1] * direction > 0:
                own[BEHIND_LOW if direction > 0 else BEHIND_HIGH] = -direction * math.inf
        first = last + 1


@inner
def _make_one_way(legs: Floats, states: Floats, leg: int, joint: int) -> bool:
    """Forbid motion against the leg's step. False if a given end state already has some."""
    step, lag = _step(states, leg, joint), legs[leg, joint, LAG]
    slowest = fastest = 0.0
    for knot, forwards in ((leg, 1.0), (leg + 1, -1.0)):
        if knot == 0 or knot == len(legs):
            velocity = states[knot, joint, 1]
            coasting = velocity_at_zero_acceleration(
                velocity, forwards * states[knot, joint, 2], lag
            )
            slowest, fastest = min(slowest, velocity, coasting), max(fastest, velocity, coasting)
    rounding = 1e-12 * max(legs[leg, joint, SPEED_UP], legs[leg, joint, SPEED_DOWN])
    if (step >= 0 and slowest < -rounding) or (step <= 0 and fastest > rounding):
        return False
    if step >= 0:
        legs[leg, joint, SPEED_DOWN] = 0.0
    if step <= 0:
        legs[leg, joint, SPEED_UP] = 0.0
    return True


@kernel
def confine(legs: Floats, states: Floats, strays: Floats) -> bool:
    """Tighten the legs that left their box by `strays`, `(legs, dof)`, upwards or downwards.

    A joint first gets walls, then has them pulled in, and last gets a one-way leg. False if there
    is nothing left to tighten.
    """
    changed = False
    for joint in range(legs.shape[1]):
        walled = True
        for leg in range(len(legs)):
            if strays[leg, joint]:
                walled &= legs[leg, joint, PULLS] >= 0
        if not walled:
            _raise_walls(legs, states, joint, math.inf)
            changed = True
        for leg in range(len(legs) if walled else 0):
            own = legs[leg, joint]
            if strays[leg, joint] and own[PULLS] < _MAX_PULLS:
                _pull_walls(
                    own, states[leg, joint, 0], states[leg + 1, joint, 0], strays[leg, joint]
                )
                changed = True
            elif strays[leg, joint] and min(own[SPEED_UP], own[SPEED_DOWN]) > 0:
                changed |= _make_one_way(legs, states, leg, joint)
    return changed


@inner
def _pull_walls(own: Floats, start: float, end: float, excess: float) -> None:
    """Pull in the walls on one side by a growing multiple of the excess, half way at the most."""
    own[PULLS] += 1
    sign, high = np.sign(excess), excess > 0
    for field, position in ((AHEAD_LOW + high, start), (BEHIND_LOW + high, end)):
        clearance = sign * (own[field] - position)
        pull = min(1.5 * own[PULLS] ** 2 * abs(excess), clearance / 2)
        own[field] = position + sign * (clearance - pull)
