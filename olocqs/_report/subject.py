"""What a report is about."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from olocqs.dynamics.newton_euler import joint_torques
from olocqs.farm.records import Replan
from olocqs.kinematics.robot import model_of, prismatic_joints
from olocqs.planners.blend.arms import Arm
from olocqs.planners.blend.options import Load
from olocqs.planners.blend.path import Target
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.limits import LOWER, TORQUE, UPPER, Limits, limit_table
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.trajectory import Trajectory

QUANTITIES = ("position", "velocity", "acceleration", "jerk", "torque")


class Subject(NamedTuple):
    """A motion, and what is known of how it was made.

    Attributes:
        facts: short phrases for the line under the title.
        arms: none without a robot; several, side by side in the joints, if they share a load.
        targets: the vias of a blended motion, one for each segment.
        waypoints: `(n, dof)` rows for the waypoint times, if not where the motion then is.
        unit: "deg" or "rad", in which to show angles at first; None if the axes may be lengths.
        mark: what the trajectory's waypoint times stand for: "waypoint" or "event".
        stop_at_each: the travel time when stopping at every waypoint [s]; or nan.
        problem: for its tube and tool speed, if the motion is the answer to one problem.
        stream: the `(n,)` times and `(n, dof)` rows of the samples that the motion followed.
        replans: what the ICU did; None off line.
        time_under: plans the same waypoints again, and returns the travel time. It takes other
            `limits`, and factors by which to multiply the `tube` or the `tool_speed`.
    """

    name: str
    facts: Sequence[str]
    trajectory: Trajectory
    limits: Limits
    arms: Sequence[Arm] = ()
    load: Load | None = None
    targets: Sequence[Target] = ()
    waypoints: Floats | None = None
    unit: str | None = "rad"
    mark: str = "waypoint"
    stop_at_each: float = math.nan
    replans: Sequence[Replan] | None = None
    workers: int = 0
    time_under: Callable[..., float] | None = None
    notes: Sequence[str] = ()
    problem: Problem | None = None
    stream: tuple[Floats, Floats] | None = None

    def bounds(self) -> Floats:
        """`(5, dof, 2)` lower and upper limits of the `QUANTITIES`, infinite for none."""
        table = limit_table(self.limits).copy()
        for arm in self.arms:
            table[TORQUE, arm.joints] = limit_table(arm.robot.limits)[TORQUE]
        sizes = np.delete(table, [LOWER, UPPER], axis=0)
        return np.concatenate(([table[[LOWER, UPPER]].T], np.stack((-sizes, sizes), axis=-1)))

    def sliding(self) -> list[bool | None]:
        """For each joint, whether its unit is the metre; None if that is not known."""
        if not self.arms:
            return [False if self.unit else None] * self.limits.dof
        return [bool(slides) for arm in self.arms for slides in prismatic_joints(arm.robot)]

    def sample(self, times: Floats) -> Floats:
        """`(5, len(times), dof)` values of the `QUANTITIES`. Torque is 0 without a robot."""
        values = np.zeros((len(QUANTITIES), len(times), self.limits.dof))
        for order in range(4):
            values[order] = self.trajectory(times, order)
        for arm in self.arms:
            q, v, a = np.ascontiguousarray(values[:3, :, arm.joints])
            values[4, :, arm.joints] = joint_torques(model_of(arm.robot), q, v, a)
        return values
