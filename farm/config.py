"""A user's choice of arm, method and options, checked once."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from olocqs.kinematics.robot import Robot
from olocqs.planners.method import Method
from olocqs.planners.registry import method_named
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.problem import distance
from olocqs.trajectory.segment_options import OptionValue, option_value


class Config(NamedTuple):
    """What stays the same from one plan to the next.

    Attributes:
        deviation: one number, or one for each waypoint row; None unless corners are cut.
        options: the method's own settings.
        tube, tool_speed, min_duration: one number, or one for each segment. One `min_duration`
            is for the whole motion.
    """

    method: Method
    limits: Limits
    robot: Robot | None = None
    tolerance: float = 0.0
    overshoot: float = math.inf
    deviation: ArrayLike | None = None
    options: Any = None
    tube: OptionValue = None
    tool_speed: OptionValue = None
    min_duration: OptionValue = None

    @property
    def dynamics(self) -> Robot | None:
        """The robot, if there are torque limits to keep."""
        return None if self.robot is None or self.limits.torque is None else self.robot


def configure(
    arm: Limits | Robot,
    method: str = "fastest",
    *,
    tolerance: float = 0.0,
    overshoot: float | None = None,
    deviation: ArrayLike | None = None,
    blend: Any = None,
    options: Any = None,
    tube: ArrayLike | None = None,
    tool_speed: ArrayLike | None = None,
    min_duration: ArrayLike | None = None,
) -> Config:
    """Check users' values, and raise an `InputError` for any that do not go together."""
    if not isinstance(arm, Limits | Robot):
        swapped = isinstance(arm, list | tuple | np.ndarray)
        raise InputError(
            f"expected olocqs.Limits, or a robot from load_robot, not {arm!r:.80}"
            + ("; the order is plan(waypoints, limits), but Generator(limits, start)" * swapped)
        )
    limits, robot = (arm, None) if isinstance(arm, Limits) else (arm.limits, arm)
    if robot is None and limits.torque is not None:
        raise InputError("torque limits need the arm's dynamics: use load_robot(..., limits=...)")
    chosen = method_named(str(method))
    tolerance = distance(tolerance, "tolerance")
    bound = math.inf if overshoot is None else distance(overshoot, "overshoot")
    options = chosen.own_options(blend, options)
    tolerance, deviation = chosen.waypoint_tolerances(tolerance, deviation)
    limits, robot, options = chosen.adopt(limits, robot, options)
    config = Config(chosen, limits, robot, tolerance, bound, deviation, options)
    return config._replace(
        tube=checked_option(config, "tube", tube),
        tool_speed=checked_option(config, "tool_speed", tool_speed),
        min_duration=checked_option(config, "min_duration", min_duration),
    )


def checked_option(config: Config, name: str, given: ArrayLike | None) -> OptionValue:
    """A user's `tube`, `tool_speed` or `min_duration`, if it goes with the rest of the config."""
    if given is None:
        return None
    if name not in config.method.segment_options:
        raise InputError(
            f"the method {config.method.name!r} cannot honour {name}; leave it out, or use the "
            "default method, 'fastest'"
        )
    if name == "tube" and config.tolerance:
        raise InputError("give a tube or a tolerance, not both")
    if name == "tool_speed" and config.robot is None:
        raise InputError("tool_speed needs the arm's geometry: use load_robot(...), or --robot")
    return option_value(given, name)
