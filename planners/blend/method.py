"""The `blend` method."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from olocqs.kinematics import pose_array
from olocqs.kinematics.pose import as_pose, is_pose
from olocqs.kinematics.robot import Robot, model_of, with_limits
from olocqs.planners.blend.arms import Arm, ArmGroup, arms_at, make_arm_group
from olocqs.planners.blend.options import Blend, Via
from olocqs.planners.blend.path import CartesianRequest, CartesianSegment, Target
from olocqs.planners.blend.path_ik import follow_path
from olocqs.planners.blend.stopping import stopped
from olocqs.planners.blend.timing import time_path
from olocqs.planners.blend.via_stops import quicker_by_stops
from olocqs.planners.method import Method, Plan, Request, Search, Unphased
from olocqs.trajectory.arrays import Floats, joint_label
from olocqs.trajectory.edit import standing
from olocqs.trajectory.errors import InputError, PlanningError
from olocqs.trajectory.extremes import derivative_ranges
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.problem import (
    END_ACCELERATION,
    END_VELOCITY,
    START_ACCELERATION,
    START_VELOCITY,
    waypoint_row,
)
from olocqs.trajectory.soft_limits import reaching
from olocqs.trajectory.trajectory import Trajectory, to_arrays

_SAME_POSTURE = 1e-4  # [rad or m]


class StraightSpan(NamedTuple):
    """A segment, and the span of time in which the tip is on it between transitions."""

    segment: CartesianSegment
    opens: float
    closes: float


class BlendMemory(NamedTuple):
    """A plan's straights, on which another may take over, and the arms with their grips."""

    straights: Sequence[StraightSpan]
    arms: Sequence[Arm]


class BlendSearch(Unphased):
    """It has no phases: each round of timing needs the one before, and users' own functions."""

    def __init__(self, request: Request) -> None:
        self._request = request

    def plans(self) -> Iterator[Plan]:
        request, group = self._request, self._request.options
        if not request.targets:
            rows = request.problem.waypoints
            yield Plan(standing(rows[0], group.limits.joint_names), None, rows)
            return
        cartesian, arms, start = _cartesian_request(request)
        path, trajectory = blend = time_path(cartesian, group, arms, start)
        passed = trajectory(trajectory.waypoint_times)
        for target, row in zip(request.targets, passed[1:], strict=True):
            _check_posture(target, row, group)
        extremes = derivative_ranges(*to_arrays(trajectory)[:2])[0]
        for arm in arms:
            reaching(arm.robot.limits, extremes[:, arm.joints])
        stops = None if request.open_ended else quicker_by_stops(cartesian, group, arms, blend)
        if stops is not None:
            yield Plan(stops, None, stops(stops.waypoint_times))
        spans = path.bounds[1:-1].reshape(-1, 2).tolist()
        straights = [
            StraightSpan(segment, *span) for segment, span in zip(path.segments, spans, strict=True)
        ]
        yield Plan(trajectory, BlendMemory(straights, arms), passed)


class Blending(Method):
    name = "blend"
    resolves_targets = True
    accepts_any_state = False

    def own_options(self, blend: Any, options: Any) -> Any:
        return options if blend is None else blend

    def check_retiming(self, what: str) -> None:
        raise InputError(
            f"{what} cannot change under the method {self.name!r}, which times its motion "
            "against moving frames and loads"
        )

    def adopt(
        self, limits: Limits, robot: Robot | None, options: Any
    ) -> tuple[Limits, Robot | None, ArmGroup]:
        if robot is None:
            raise InputError("the blend method moves the tip, so it needs a robot, not bare limits")
        if options is not None and not isinstance(options, Blend):
            raise InputError(f"blend must be an olocqs.Blend, not {options!r:.60}")
        group = make_arm_group(options or Blend(), with_limits(robot, limits))
        if group.blend._partners:
            return group.limits, None, group
        return group.limits, arms_at(group, np.zeros(robot.dof))[0].robot, group

    def target(self, value: Any, options: Any, what: str) -> Target:
        group: ArmGroup = options
        blend, joints = group.blend, None
        if isinstance(value, Via):
            via = value
        elif is_pose(value):
            via = Via(as_pose(value, what))
        elif blend._partners:
            raise InputError(f"{what} must be a Pose or a Via: the partners' joints follow from it")
        else:
            joints = waypoint_row(value, group.limits, what)
            via = Via(group.robot.forward(joints))
        return Target(
            what,
            pose_array.as_array(via._pose),
            via._frame,
            blend._speed if via._speed is None else via._speed,
            blend._turn_rate,
            via._duration,
            blend._preview if via._preview is None else via._preview,
            blend._compensation if via._compensation is None else via._compensation,
            joints,
        )

    def targets(self, waypoints: Any, options: Any) -> tuple[Target, ...]:
        if not isinstance(waypoints, list | tuple) and np.ndim(waypoints) != 2:
            return ()
        rows = range(1, len(waypoints))
        return tuple(self.target(waypoints[row], options, f"waypoint row {row}") for row in rows)

    def calibration_path(self, home: Floats, limits: Limits) -> Floats:
        """None: made-up targets would call the user's own functions, and there are no phases."""
        return np.empty((0, len(home)))

    def start_from_rest(self, earliest: float) -> float:
        """Its frames move, so the time must be known."""
        return earliest

    def search(self, request: Request) -> Search:
        problem = request.problem
        refused = {
            "a moving start": request.committed is None
            and problem.boundary[[START_VELOCITY, START_ACCELERATION]].any(),
            "a moving end": problem.boundary[[END_VELOCITY, END_ACCELERATION]].any(),
            "a tolerance": 0 < problem.tolerance < math.inf,
            "an overshoot bound": problem.overshoot < math.inf,
        }
        for option in filter(refused.get, refused):
            raise InputError(
                f"the blend method cannot honour {option}; it goes from rest to rest, and preview "
                "and compensation shape its corners"
            )
        return BlendSearch(request)

    def stop(self, request: Request) -> Trajectory | None:
        cartesian, arms, start = _cartesian_request(request)
        found = stopped(cartesian, request.options, arms, start)
        return None if found is None else found.trajectory

    def splice_time(self, committed: Plan, earliest: float) -> float:
        """A new plan takes over on a straight, never within a transition."""
        memory = committed.memory
        for _, opens, closes in memory.straights if isinstance(memory, BlendMemory) else ():
            if earliest <= closes:
                return max(opens, earliest)
        return max(committed.trajectory.duration, earliest)


def _cartesian_request(request: Request) -> tuple[CartesianRequest, Sequence[Arm], Floats]:
    """The path's request, the arms, and their `(3, dof)` state at its start."""
    problem, group = request.problem, request.options
    start = np.vstack((problem.waypoints[0], problem.boundary[: START_ACCELERATION + 1]))
    if request.committed is None:
        arms, under_way = arms_at(group, start[0]), None
    else:
        arms, under_way = request.memory.arms, _segment_under_way(request.memory, request.elapsed)
    order, hook = 1 if group.limits.jerk is None else 2, group.blend._accommodate
    cartesian = CartesianRequest(
        arms[0].tip(start[0]), request.targets, request.time, order, hook, under_way
    )
    return cartesian, arms, start


def _segment_under_way(memory: BlendMemory, elapsed: float) -> CartesianSegment:
    for segment, opens, closes in memory.straights:
        if opens <= elapsed <= closes:
            return segment._replace(begin=segment.begin - elapsed)
    raise PlanningError("a blend can only be taken over on a straight")


def _check_posture(target: Target, passed: Floats, group: ArmGroup) -> None:
    """With no joint to spare, a target given as a joint row must be met in that posture."""
    if target.joints is None or group.robot.dof > 6 or group.blend._accommodate:
        return
    rows, reached = follow_path(
        model_of(group.robot), passed.copy(), pose_array.to_frames(target.pose[None])
    )
    gaps = np.abs(rows[0] - target.joints)
    if reached and gaps.max() > _SAME_POSTURE:
        joint = int(gaps.argmax())
        raise PlanningError(
            f"the straight line to {target.name} reaches its pose in another posture, with "
            f"{joint_label(group.limits.joint_names, joint)} at {rows[0, joint]:.6g} and not "
            f"{target.joints[joint]:.6g}; give it as a pose if that will do, or use another method"
        )


METHOD = Blending()
