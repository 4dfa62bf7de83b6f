"""On-line minimum-time trajectories for robot arms.

The names in `__all__` are the public interface. Each is imported when it is first used, so that
the command line starts quickly. The modules below this package are private.
"""

import typing as _typing

if _typing.TYPE_CHECKING:
    from olocqs.farm.generator import Generator
    from olocqs.farm.offline import plan
    from olocqs.farm.retime import retime
    from olocqs.kinematics.pose import Pose
    from olocqs.kinematics.robot import Robot
    from olocqs.planners.blend.options import Blend, Load, Partner, Via
    from olocqs.planners.tracking.path_speed import PathSpeed, PathState
    from olocqs.planners.tracking.tracker import Tracker
    from olocqs.scenarios.robots.load import load_robot
    from olocqs.trajectory.errors import InputError, OlocqsError, OlocqsWarning, PlanningError
    from olocqs.trajectory.limits import Limits
    from olocqs.trajectory.state import State
    from olocqs.trajectory.trajectory import Trajectory

__version__ = "0.1.0"

__all__ = [
    "Blend",
    "Generator",
    "InputError",
    "Limits",
    "Load",
    "OlocqsError",
    "OlocqsWarning",
    "Partner",
    "PathSpeed",
    "PathState",
    "PlanningError",
    "Pose",
    "Robot",
    "State",
    "Tracker",
    "Trajectory",
    "Via",
    "load_robot",
    "plan",
    "retime",
]

_HOMES = {
    "Blend": "planners.blend.options",
    "Generator": "farm.generator",
    "InputError": "trajectory.errors",
    "Limits": "trajectory.limits",
    "Load": "planners.blend.options",
    "OlocqsError": "trajectory.errors",
    "OlocqsWarning": "trajectory.errors",
    "Partner": "planners.blend.options",
    "PathSpeed": "planners.tracking.path_speed",
    "PathState": "planners.tracking.path_speed",
    "PlanningError": "trajectory.errors",
    "Pose": "kinematics.pose",
    "Robot": "kinematics.robot",
    "State": "trajectory.state",
    "Tracker": "planners.tracking.tracker",
    "Trajectory": "trajectory.trajectory",
    "Via": "planners.blend.options",
    "load_robot": "scenarios.robots.load",
    "plan": "farm.offline",
    "retime": "farm.retime",
}

if not _typing.TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        import importlib
        import sys

        if name not in _HOMES:
            raise AttributeError(f"module 'olocqs' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(f"olocqs.{_HOMES[name]}"), name)
        if "numba" in sys.modules:
            importlib.import_module("olocqs._cli.compiling").show_compilation_if_watched()
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
