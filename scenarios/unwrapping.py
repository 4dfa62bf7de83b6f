"""`--unwrap`: continuous joints take the short way from each waypoint to the next."""

import dataclasses

import numpy as np

from olocqs.kinematics.continuous import continuous_joints
from olocqs.kinematics.pose import Pose
from olocqs.scenarios.scenario import Scenario
from olocqs.scenarios.units import Units
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.notes import note


def unwrapped(scenario: Scenario, units: Units) -> Scenario:
    """Whole turns are added to the joint rows after the start. Poses find their own turn."""
    rows = list(scenario.waypoints)
    numbers = [number for number, row in enumerate(rows) if not isinstance(row, Pose)]
    if not all(isinstance(rows[number], np.ndarray | list) for number in numbers):
        raise InputError("unwrap is for waypoints that are joint rows or plain poses")
    free = continuous_joints(scenario.limits, units.prismatic)
    if not free.any():
        note(f"{scenario.name}: every joint has a range or slides, so there is none to unwrap")
    points = np.array([rows[number] for number in numbers]).reshape(-1, len(free))
    points[:, free] = np.unwrap(points[:, free], axis=0)
    for number, point in zip(numbers, points, strict=True):
        rows[number] = point
    return dataclasses.replace(scenario, waypoints=points if len(points) == len(rows) else rows)
