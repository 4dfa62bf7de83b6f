"""A scenario's rows against the joints' ranges, and what that says of their unit."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from olocqs.kinematics.pose import Pose
from olocqs.scenarios.scenario import Scenario
from olocqs.scenarios.units import FULL_TURN, Units
from olocqs.trajectory.arrays import Floats, joint_label
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import LOWER, UPPER, Limits, limit_table
from olocqs.trajectory.notes import note
from olocqs.trajectory.problem import UNIT_REMINDER, waypoint_rows


def nearest_zero(limits: Limits) -> Floats:
    ranges = limits.position
    return np.zeros(limits.dof) if ranges is None else np.clip(0.0, *ranges.T)


def check_rows(scenario: Scenario, unit: str | None, units: Units, remedy: str) -> None:
    """Refuse joint rows that are out of range, and speak up if they look like degrees."""
    points = scenario.waypoints
    if isinstance(points, list):
        if scenario.robot is None:
            raise InputError("a pose needs a robot; give --robot URDF (or `robot` in a scenario)")
        # A pose's place is taken by a row that is in range, so that rows keep their numbers.
        filler = nearest_zero(scenario.limits)
        points = np.array([filler if isinstance(row, Pose) else row for row in points])
    suspicion = None if unit else _degrees_suspected(points, scenario.limits, units.prismatic)
    hint = suspicion and f"{suspicion}; if they are degrees, {remedy}"
    with scenario.named_in_errors():
        try:
            waypoint_rows(points, scenario.limits)
        except InputError as error:
            message = (
                str(error).removesuffix(UNIT_REMINDER) if unit == "deg" or hint else str(error)
            )
            message = _in_degrees(message, units) if unit == "deg" else message
            raise InputError(f"{message}; {hint}" if hint else message) from None
    if hint:
        note(f"{scenario.name}: {hint}")


def _in_degrees(range_error: str, units: Units) -> str:
    """The message with its value and range as the user wrote them."""
    parts = re.fullmatch(r"(.*? joint (\d+).*: )(\S+ is outside .*)", range_error)
    if parts is None or units.prismatic[int(parts[2]) - 1]:
        return range_error
    numbers = re.compile(r"-?\d[\d.e+-]*")
    return parts[1] + numbers.sub(lambda angle: f"{np.degrees(float(angle[0])):.7g}°", parts[3])


def _degrees_suspected(points: Floats, limits: Limits, prismatic: NDArray[np.bool_]) -> str | None:
    """Why `(n, dof)` rows taken as radians look like degrees; None if they do not.

    They do when they are far outside a joint's range, or pass a full turn where there is none.
    """
    table = limit_table(limits)
    lower, upper = table[LOWER], table[UPPER]
    bounded = np.isfinite(lower) & np.isfinite(upper)
    # A little way out of range is a slip of its own, and says nothing about the unit.
    outside = (points < lower - 0.5) | (points > upper + 0.5)
    odd = np.where(bounded, outside, np.abs(points) > FULL_TURN) & ~prismatic
    if not odd.any():
        return None
    row, joint = np.unravel_index(np.where(odd, np.abs(points), -1).argmax(), points.shape)
    value = points[row, joint]
    if abs(value) <= math.pi:
        return None
    return (
        f"the angles look like degrees ({joint_label(limits.joint_names, int(joint))} reaches "
        f"{value:.6g}), but are read as radians"
    )
