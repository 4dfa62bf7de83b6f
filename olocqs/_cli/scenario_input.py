"""The SCENARIO argument and the options that change it, the same on every command that has one."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from olocqs.planners.registry import METHOD_NAMES
from olocqs.trajectory.errors import InputError

if TYPE_CHECKING:
    from olocqs.scenarios.scenario import Scenario

_PER_JOINT = "N[,N...]"
_SOURCE = "A scenario (YAML or JSON), a bundled scenario's name, or waypoints (CSV or TSV)."
_METHOD = f"One of {', '.join(METHOD_NAMES)}. By default the scenario's, or else fastest."


def takes_scenario(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the parameters of `_read`; its own first one, `scenario`, gets the result."""
    shared = inspect.signature(_read).parameters
    own = inspect.signature(command, eval_str=True, locals={"Scenario": object}).parameters

    @functools.wraps(command)
    def with_scenario(**arguments: Any) -> None:
        command(_read(**{name: arguments.pop(name) for name in shared}), **arguments)

    source, *options = shared.values()
    parameters = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for parameter in (source, *list(own.values())[1:], *options)
    ]
    vars(with_scenario)["__signature__"] = inspect.Signature(parameters)
    with_scenario.__annotations__ = {one.name: one.annotation for one in parameters}
    return with_scenario


def _read(
    source: Annotated[str, Argument(metavar="SCENARIO", help=_SOURCE)],
    method: Annotated[str | None, Option(metavar="NAME", help=_METHOD)] = None,
    robot: Annotated[
        str | None, Option("--robot", metavar="URDF", help="A URDF file, or puma560.")
    ] = None,
    limits: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="A joint_limits.yaml. Repeat it to layer several."),
    ] = None,
    units: Annotated[
        str | None, Option(metavar="rad|deg", help="Of the angles in the file and these options.")
    ] = None,
    velocity: Annotated[
        str | None, Option(metavar=_PER_JOINT, help="Velocity limit: one for all, or one a joint.")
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
    deviation: Annotated[
        float | None, Option(metavar="N", help="How far --method corners may cut each corner.")
    ] = None,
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
) -> "Scenario":
    from olocqs.scenarios.arm import Overrides
    from olocqs.scenarios.load import load_scenario

    flags = {"velocity": velocity, "acceleration": acceleration, "jerk": jerk, "torque": torque}
    given = {name: _numbers(text, name) for name, text in flags.items() if text is not None}
    overrides = Overrides(
        robot=robot,
        tip=tip,
        payload=None if payload is None else _payload(payload),
        friction=friction,
        limit_files=limits or (),
        limits={name: row if len(row) > 1 else row[0] for name, row in given.items()},
        units=units,
        method=method,
        tolerance=tolerance,
        deviation=deviation,
    )
    return load_scenario(source, overrides)


def _numbers(text: str, flag: str) -> list[float]:
    from olocqs.scenarios.numbers import numbers

    text = text.strip("[] ")
    return numbers(text.split(",") if "," in text else text.split() or [""], f"--{flag}, value")


def _payload(text: str) -> dict[str, Any]:
    mass, *xyz = _numbers(text, "payload")
    if len(xyz) not in (0, 3):
        raise InputError(f"--payload is {text!r:.60}; give KG, or KG,X,Y,Z")
    return {"mass": mass, "xyz": xyz or [0.0, 0.0, 0.0]}
