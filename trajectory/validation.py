"""Checks of the numbers and limits that users give to a control loop's objects."""

import math
from typing import Any

from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import Limits, for_joints
from olocqs.trajectory.notes import note

_LIKE_A_RATE = 10.0  # a cycle this long [s] was probably meant in hertz


def one_number(value: Any, what: str) -> float:
    try:
        number = float(value)
    except TypeError, ValueError, OverflowError:
        number = math.nan
    if math.isnan(number):
        raise InputError(f"{what} must be one number, not {value!r:.80}")
    return number


def magnitude(value: Any, what: str, zero: bool = False) -> float:
    """A finite number above 0, or with `zero` also 0."""
    number = one_number(value, what)
    if not 0 <= number < math.inf or (number == 0 and not zero):
        wanted = "0 or more" if zero else "above 0"
        raise InputError(f"{what} is {number:g}; it must be finite and {wanted}")
    return number


def cycle_time(value: Any) -> float:
    cycle = magnitude(value, "cycle")
    if cycle >= _LIKE_A_RATE:
        note(f"cycle is {cycle:g} s; for {cycle:g} Hz, give cycle={1 / cycle:g}")
    return cycle


def fraction(value: Any, what: str) -> float:
    number = one_number(value, what)
    if not 0 <= number <= 1:
        raise InputError(f"{what} is {number:g}; it must be from 0 to 1")
    return number


def successor(limits: Any, present: Limits) -> Limits:
    """`limits`, as a replacement for the `present` ones, whose joint names they take."""
    if not isinstance(limits, Limits):
        raise InputError(f"limits must be olocqs.Limits, not {limits!r:.80}")
    new = for_joints(limits, present.dof)
    if new.dof != present.dof:
        raise InputError(f"the new limits are for {new.dof} joints, but there are {present.dof}")
    if new.joint_names == present.joint_names:
        return new
    if set(new.joint_names) == set(present.joint_names):
        raise InputError(f"the new limits must be in the order {', '.join(present.joint_names)}")
    return new.replace(joint_names=present.joint_names)
