"""Array types, and the conversion of users' numbers into them."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray

from olocqs.trajectory.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
# With their ranks, for the arguments of kernels.
Floats1 = Annotated[Floats, "float64", 1]
Floats2 = Annotated[Floats, "float64", 2]
Floats3 = Annotated[Floats, "float64", 3]
Floats4 = Annotated[Floats, "float64", 4]
Ints1 = Annotated[Ints, "int64", 1]
Ints2 = Annotated[Ints, "int64", 2]


def as_floats(values: object, what: str) -> Floats:
    """A fresh, writable, C-ordered copy: the one array type that kernels are compiled for."""
    try:
        return np.array(values, dtype=np.float64, order="C")
    except TypeError, ValueError, OverflowError:
        raise InputError(f"{what} must be numbers, not {values!r:.80}") from None


def read_only(array: Floats) -> Floats:
    """A view through which `array` cannot be changed."""
    view = array.view()
    view.flags.writeable = False
    return view


def default_joint_names(dof: int) -> tuple[str, ...]:
    return tuple(f"joint_{joint + 1}" for joint in range(dof))


def joint_label(names: Sequence[str], joint: int) -> str:
    """A joint as messages name it: counted from 1, with its own name if it has one."""
    label = f"joint {joint + 1}"
    return label if names[joint] == f"joint_{joint + 1}" else f"{label} ({names[joint]})"


def counted(number: int, noun: str) -> str:
    """Such as "1 joint" and "6 joints"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def wrong_count(values: int, joints: int) -> str:
    """Such as "3 values, but there is 1 joint"."""
    verb = "is" if joints == 1 else "are"
    return f"{counted(values, 'value')}, but there {verb} {counted(joints, 'joint')}"


def joint_row(values: ArrayLike, names: Sequence[str], what: str) -> Floats:
    """`values` as `(dof,)` finite numbers, or an error that names `what` and the joint."""
    try:
        row = np.array(values, dtype=np.float64, ndmin=1)
    except TypeError, ValueError, OverflowError:
        raise InputError(_first_non_number(values, names, what)) from None
    if row.shape != (len(names),):
        if row.ndim == 1 and values is not None:
            raise InputError(f"{what} has {wrong_count(row.size, len(names))}")
        found = "is None" if values is None else f"has shape {row.shape}"
        raise InputError(f"{what} {found}; it must be one row of {counted(len(names), 'number')}")
    finite = np.isfinite(row)
    if not finite.all():
        joint = int(finite.argmin())
        raise InputError(f"{what}, {joint_label(names, joint)}: {row[joint]} is not finite")
    return row


def _first_non_number(values: object, names: Sequence[str], what: str) -> str:
    if isinstance(values, list | tuple):
        for joint, value in enumerate(values[: len(names)]):
            try:
                float(value)
            except TypeError, ValueError, OverflowError:
                return f"{what}, {joint_label(names, joint)}: {value!r:.40} is not a number"
    return f"{what} must be {counted(len(names), 'number')}, not {values!r:.80}"
