"""Columns that give the tip's pose: x, y, z, with a quaternion or with roll, pitch and yaw."""

import re

import numpy as np

from olocqs.scenarios.tables.headings import is_extra, words
from olocqs.scenarios.tables.table import Table
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import InputError

XYZ = ("x", "y", "z")
QUATERNION = ("qx", "qy", "qz", "qw")
ROLL_PITCH_YAW = ("roll", "pitch", "yaw")
_UNNAMED_ROTATION = ("rx", "ry", "rz")  # a rotation vector to some makers, Euler angles to others

_OWNER = r"(?:field|tcp|tool|tip|ee|eef|flange|target|pose|transform)*"
_PARTS = (
    (re.compile(rf"{_OWNER}(?:p|t|pos|position|translation)?([xyz])"), ""),
    (re.compile(rf"{_OWNER}(?:q|quat|quaternion|ori|orientation|rotation)([xyzw])"), "q"),
    (re.compile(rf"{_OWNER}(roll|pitch|yaw)"), ""),
    (re.compile(rf"{_OWNER}(?:r|rot|phi)([xyz])"), "r"),
)


def pose_like(table: Table) -> set[int]:
    """Every column that belongs to a pose, whether or not that pose can be read."""
    parts = _parts(table)
    return {k for found in parts.values() for k in found} if parts.keys() >= {*XYZ} else set()


def pose_columns(table: Table) -> dict[str, int]:
    """The columns of `XYZ` and of `QUATERNION` or `ROLL_PITCH_YAW`; empty if any is missing."""
    parts = _parts(table)
    for rotation in (QUATERNION, ROLL_PITCH_YAW):
        if all(len(parts.get(name, ())) == 1 for name in XYZ + rotation):
            return {name: parts[name][0] for name in XYZ + rotation}
    return {}


def refuse_partial_pose(table: Table) -> None:
    parts = _parts(table)
    if parts.keys() >= {*XYZ}:
        unclear = parts.keys() >= {*_UNNAMED_ROTATION}
        reason = "makers differ on what these angles mean" if unclear else "it is missing here"
        raise InputError(
            f"a pose needs an orientation beside x, y, z, and {reason}; give the columns "
            f"{', '.join(QUATERNION)}, or {', '.join(ROLL_PITCH_YAW)} as in a URDF"
        )


def quaternions_of(roll_pitch_yaw: Floats) -> Floats:
    """`(n, 4)` in xyzw order, of `(n, 3)` turns about the fixed x, y and z axes [rad]."""
    from scipy.spatial.transform import Rotation

    return np.asarray(Rotation.from_euler("xyz", roll_pitch_yaw).as_quat())


def _parts(table: Table) -> dict[str, list[int]]:
    parts: dict[str, list[int]] = {}
    for index, heading in enumerate(table.headings):
        name = "".join(word for word in words(heading.name) if not word.isdecimal())
        for pattern, kind in _PARTS:
            if (match := pattern.fullmatch(name)) and not is_extra(heading):
                parts.setdefault(kind + match[1], []).append(index)
    return parts
