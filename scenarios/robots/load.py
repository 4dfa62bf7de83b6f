"""`load_robot`: a bundled arm or a URDF, xacro or MJCF file, with its limit files."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from olocqs.kinematics.model import Mass
from olocqs.kinematics.puma560 import puma560
from olocqs.kinematics.puma600 import puma600
from olocqs.kinematics.robot import Robot, closed_form_of, model_of, prismatic_joints
from olocqs.scenarios.robots.draft import RobotDraft, draft_table, listed
from olocqs.scenarios.robots.from_urdf import draft_from_urdf
from olocqs.scenarios.robots.layers import Layer, apply_limits, limits_from_files, listed_joints
from olocqs.scenarios.robots.safe_xml import MAX_BYTES, parse_xml
from olocqs.scenarios.robots.urdf import Urdf, read_urdf
from olocqs.scenarios.robots.xacro_files import expand_xacro, is_xacro
from olocqs.trajectory.arrays import as_floats
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.text import read_text

__all__ = [
    "BUNDLED_ROBOTS",
    "apply_limits",
    "limits_from_files",
    "listed_joints",
    "load_robot",
    "read_robot",
]

BUNDLED_ROBOTS = {"puma560": puma560, "puma600": puma600}


def load_robot(
    source: str | os.PathLike[str],
    limits: Layer | Sequence[Layer] | None = None,
    *,
    tip: str | None = None,
    payload: float | Mapping[str, Any] | None = None,
    friction: bool = False,
    xacro_args: Mapping[str, Any] | None = None,
) -> Robot:
    """An arm to plan for. What was assumed or left out is told in an `OlocqsWarning`.

    Args:
        source: a URDF, xacro or MJCF file, or a bundled name such as `"puma560"`.
        limits: laid over the robot's own: a limit file, a `Limits`, a mapping such as
            `{"acceleration": 5.0}` in SI units, or a list of these in which later ones win.
        tip: the link that ends the planned chain, and whose frame poses refer to.
        payload: a mass [kg] at the tip, or `{"mass": kg, "xyz": [x, y, z]}` in the tip's frame [m].
        friction: count the URDF's joint damping and friction, which are often placeholders.
        xacro_args: the arguments of a `.xacro` file, by name. Its expressions run as Python.
    """
    layers: list[Any] = [] if limits is None else [limits]
    if isinstance(limits, list | tuple):
        layers = list(limits)
    for layer in layers:
        if isinstance(layer, Mapping):
            _refuse_nan(layer)
    draft = read_robot(source, tip=tip, payload=payload, friction=friction, xacro_args=xacro_args)
    return apply_limits(draft, layers)


def read_robot(
    source: str | os.PathLike[str],
    *,
    tip: str | None = None,
    payload: float | Mapping[str, Any] | None = None,
    friction: bool = False,
    xacro_args: Mapping[str, Any] | None = None,
) -> RobotDraft:
    """The first half of `load_robot`; `apply_limits` is the second."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a robot is a URDF's path or a bundled name, not {source!r:.80}")
    if isinstance(source, str) and "<robot" in source:
        raise InputError("a robot is the path of a URDF, not its text; write that to a file first")
    if not isinstance(tip, str | None):
        raise InputError(f"tip must be the name of a link, not {tip!r:.80}")
    masses, path = _payload(payload), Path(source)
    if not isinstance(xacro_args, Mapping | None):
        raise InputError(f"xacro_args must map names to values, not {xacro_args!r:.80}")
    if xacro_args and not is_xacro(path):
        raise InputError(
            f"xacro arguments are given, but the name of {path} does not end in .xacro"
        )
    if isinstance(source, str) and source in BUNDLED_ROBOTS:
        if tip is not None:
            raise InputError(f"the tip of {source} is its flange; tip is for URDF files")
        return _draft_of(BUNDLED_ROBOTS[source](masses))
    if not path.suffix and not os.path.exists(path):
        raise InputError(f"{path} is neither a file nor a bundled robot ({listed(BUNDLED_ROBOTS)})")
    return draft_from_urdf(_read_tree(path, xacro_args or {}), tip, masses, friction)


def _read_tree(path: Path, xacro_args: Mapping[str, Any]) -> Urdf:
    text, source = read_text(path, MAX_BYTES), str(path)
    if "<" not in text:
        raise InputError(f"{source} is not a URDF; a limits file goes with --limits (or limits=)")
    root = parse_xml(text, source)
    if is_xacro(path):
        root = parse_xml(expand_xacro(path, root, xacro_args), f"{source}, once expanded")
        if root.tag == "robot" and not root.find("link"):
            raise InputError(f"{source} expands to no <link>; give the file that calls its macros")
    if root.tag == "mujoco":
        from olocqs.scenarios.robots.mjcf import read_mjcf

        return read_mjcf(root, path)
    try:
        return read_urdf(root, source)
    except InputError as error:
        raise InputError(f"{error}{' (in the expanded text)' * is_xacro(path)}") from None


def _draft_of(robot: Robot) -> RobotDraft:
    return RobotDraft(
        robot.name,
        robot.name,
        model_of(robot),
        robot.joint_names,
        prismatic_joints(robot),
        draft_table(robot.limits),
        closed_form=closed_form_of(robot),
    )


def _payload(payload: float | Mapping[str, Any] | None) -> list[Mass]:
    if payload is None:
        return []
    fields = payload if isinstance(payload, Mapping) else {"mass": payload}
    if "mass" not in fields or not set(fields) <= {"mass", "xyz"}:
        raise InputError(f"a payload has a mass and perhaps xyz, not {listed(map(str, fields))}")
    mass = as_floats(fields["mass"], "the payload's mass")
    centre = as_floats(fields.get("xyz", (0, 0, 0)), "the payload's xyz")
    if mass.ndim or not 0 <= mass < math.inf:
        raise InputError(f"the payload's mass is {fields['mass']!r:.40}; it must be 0 kg or more")
    if centre.shape != (3,) or not np.isfinite(centre).all():
        raise InputError(f"the payload's xyz is {fields['xyz']!r:.80}; it must be 3 numbers [m]")
    return [Mass(float(mass), centre, np.zeros((3, 3)))]


def _refuse_nan(layer: Mapping[str, Any]) -> None:
    """A user says "not given" with None. NaN is a fault in whatever computed it."""
    for quantity, values in layer.items():
        numbers = as_floats(values, f"{quantity} limits")
        if any(x is not None for x in np.array(values, dtype=object)[np.isnan(numbers)]):
            raise InputError(f"{quantity} limits {values!r:.80} hold nan; None keeps the robot's")
