"""The SCENARIO argument and the options that change it, the same on every command that has one."""

import functools
import inspect
from annotationlib import Format
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from olocqs.planners.registry import METHOD_NAMES
from olocqs.trajectory.errors import InputError

if TYPE_CHECKING:
    from olocqs.scenarios.arm import Overrides
    from olocqs.scenarios.scenario import Scenario

_PER_JOINT = _PER_SEGMENT = "N[,N...]"
_SOURCE = "A scenario (YAML or JSON), a bundled scenario's name, or waypoints (CSV, ROS, NumPy)."
_METHOD = f"One of {', '.join(METHOD_NAMES)}. By default the scenario's, or else fastest."

ScenarioArgument = Annotated[str, Argument(metavar="SCENARIO", help=_SOURCE)]


def takes_overrides(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the parameters of `_overrides`; its own first one gets the result."""
    return _fed_by(_overrides, command)


def takes_scenario(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command SCENARIO and those options; its own first parameter gets the scenario."""
    return _fed_by(_fed_by(_overrides, _read), command)


def _fed_by(read: Callable[..., Any], command: Callable[..., Any]) -> Callable[..., Any]:
    """`command`, with the parameters of `read` in the place of its first; their options last."""
    shared = inspect.signature(read, annotation_format=Format.FORWARDREF).parameters
    _, *own = inspect.signature(command, annotation_format=Format.FORWARDREF).parameters.values()

    @functools.wraps(command)
    def fed(**arguments: Any) -> Any:
        return command(read(**{name: arguments.pop(name) for name in shared}), **arguments)

    required = [one for one in shared.values() if one.default is one.empty]
    optional = [one for one in shared.values() if one.default is not one.empty]
    parameters = [one.replace(kind=one.KEYWORD_ONLY) for one in (*required, *own, *optional)]
    vars(fed)["__signature__"] = inspect.Signature(parameters)
    fed.__annotations__ = {one.name: one.annotation for one in parameters}
    return fed


def _read(overrides: Overrides, source: ScenarioArgument) -> Scenario:
    from olocqs.scenarios.load import load_scenario

    return load_scenario(source, overrides)


def _overrides(
    method: Annotated[str | None, Option(metavar="NAME", help=_METHOD)] = None,
    robot: Annotated[
        str | None,
        Option("--robot", metavar="URDF", help="A URDF, xacro or MJCF file, puma560 or puma600."),
    ] = None,
    limits: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="A joint_limits.yaml. Repeat it to layer several."),
    ] = None,
    units: Annotated[
        str | None, Option(metavar="rad|deg", help="Of the angles in the file and these options.")
    ] = None,
    columns: Annotated[
        str | None,
        Option(metavar="WHICH", help="The joints' columns: names, a pattern or numbers, as 2-7."),
    ] = None,
    topic: Annotated[
        str | None, Option(metavar="NAME", help="The topic to read from a ROS bag.")
    ] = None,
    velocity: Annotated[
        str | None, Option(metavar=_PER_JOINT, help="Velocity limit: one for all joints, or 2,2,3.")
    ] = None,
    acceleration: Annotated[
        str | None, Option(metavar=_PER_JOINT, help="Acceleration limit.")
    ] = None,
    jerk: Annotated[
        str | None, Option(metavar=_PER_JOINT, help="Jerk limit; inf for none.")
    ] = None,
    torque: Annotated[
        str | None, Option(metavar=_PER_JOINT, help="Torque limit in N m; inf for none.")
    ] = None,
    tolerance: Annotated[
        float | None, Option(metavar="N", help="How near each joint must pass each waypoint.")
    ] = None,
    overshoot: Annotated[
        float | None, Option(metavar="N", help="How far a joint may swing beyond its waypoints.")
    ] = None,
    deviation: Annotated[
        float | None, Option(metavar="N", help="How far --method corners may cut each corner.")
    ] = None,
    tube: Annotated[
        str | None,
        Option(metavar=_PER_SEGMENT, help="How far the arm may be from the straight segments."),
    ] = None,
    tool_speed: Annotated[
        str | None, Option(metavar=_PER_SEGMENT, help="The tip's greatest speed in m/s.")
    ] = None,
    min_duration: Annotated[
        str | None,
        Option(metavar=_PER_SEGMENT, help="The least time in s: in all, or of each segment."),
    ] = None,
    keep_times: Annotated[
        bool, Option("--keep-times", help="Take no segment faster than the file's own times do.")
    ] = False,
    tip: Annotated[
        str | None, Option(metavar="LINK", help="The link at the end of the arm to plan for.")
    ] = None,
    payload: Annotated[
        str | None,
        Option(metavar="KG[,X,Y,Z]", help="A held mass, and its centre in the tip's frame in m."),
    ] = None,
    friction: Annotated[
        bool, Option("--friction", help="Count the URDF's damping and friction in the torque.")
    ] = False,
    xacro_arg: Annotated[
        list[str] | None,
        Option(metavar="NAME:=VALUE", help="An argument of a .xacro robot. Repeat it for several."),
    ] = None,
    unwrap: Annotated[
        bool, Option("--unwrap", help="Let continuous joints take the short way between rows.")
    ] = False,
) -> Overrides:
    from olocqs.scenarios.arm import Overrides

    flags = {"velocity": velocity, "acceleration": acceleration, "jerk": jerk, "torque": torque}
    given = {name: _one_or_many(text, name) for name, text in flags.items() if text is not None}
    return Overrides(
        robot=robot,
        tip=tip,
        payload=None if payload is None else _payload(payload),
        friction=friction,
        xacro_args=dict(map(_xacro_argument, xacro_arg or ())),
        unwrap=unwrap,
        limit_files=limits or (),
        limits=given,
        units=units,
        columns=columns,
        topic=topic,
        method=method,
        tolerance=tolerance,
        overshoot=overshoot,
        deviation=deviation,
        tube=_one_or_many(tube, "tube"),
        tool_speed=_one_or_many(tool_speed, "tool-speed"),
        min_duration=_one_or_many(min_duration, "min-duration"),
        keep_times=keep_times,
    )


def _one_or_many(text: str | None, flag: str) -> float | list[float] | None:
    if text is None:
        return None
    values = _numbers(text, flag)
    return values if len(values) > 1 else values[0]


def _numbers(text: str, flag: str) -> list[float]:
    from olocqs.scenarios.numbers import numbers

    text = text.strip("[] ")
    return numbers(text.split(",") if "," in text else text.split() or [""], f"--{flag}, value")


def _xacro_argument(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and (name := name.removesuffix(":").strip())):
        raise InputError(f"--xacro-arg is {text!r:.60}; give NAME:=VALUE")
    return name, value


def _payload(text: str) -> dict[str, Any]:
    mass, *xyz = _numbers(text, "payload")
    if len(xyz) not in (0, 3):
        raise InputError(f"--payload is {text!r:.60}; give KG, or KG,X,Y,Z")
    return {"mass": mass, "xyz": xyz or [0.0, 0.0, 0.0]}
