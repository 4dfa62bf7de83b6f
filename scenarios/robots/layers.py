"""Layering limit files and overrides on a robot's own limits. A later layer wins."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from olocqs.kinematics.robot import Robot
from olocqs.scenarios.robots.complete import complete_limits, review_raised, review_speeds
from olocqs.scenarios.robots.draft import QUANTITIES, SOFT_LOWER, RobotDraft, draft_table, listed
from olocqs.scenarios.robots.joint_names import match_names
from olocqs.scenarios.robots.limit_files import LimitFile, read_limit_file
from olocqs.scenarios.robots.narrowing import under_followers
from olocqs.trajectory.arrays import Floats, as_floats
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import LOWER, TORQUE, UPPER, VELOCITY, Limits, for_joints
from olocqs.trajectory.notes import note

# A limit file, or SI values by quantity with NaN for "not given" and `inf` for "no limit".
Layer = str | os.PathLike[str] | Limits | Mapping[str, Any]


def apply_limits(draft: RobotDraft, layers: Sequence[Layer]) -> Robot:
    """The robot under its own limits and then `layers`."""
    return Robot(draft.name, draft.model, _layered(draft, layers), draft.closed_form)


def listed_joints(paths: Sequence[str | os.PathLike[str]]) -> tuple[str, ...]:
    """The joints that limit files name, in the order of first mention."""
    keys = (key for path in paths for key in read_limit_file(Path(path)).joints)
    return tuple(dict.fromkeys(key for key in keys if isinstance(key, str)))


def limits_from_files(layers: Sequence[Layer], joint_names: Sequence[str]) -> Limits:
    """Limits from `layers` alone. Files may name other joints too."""
    names, dof = tuple(joint_names), len(joint_names)
    named = listed_joints([layer for layer in layers if isinstance(layer, str | os.PathLike)])
    others = tuple(name for name in named if name not in names) if set(names) & set(named) else ()
    nothing = np.full((8, dof), math.nan)
    draft = RobotDraft("", "", np.empty((0, 0)), names, np.zeros(dof, bool), nothing, others)
    return _layered(draft, layers)


def _layered(draft: RobotDraft, layers: Sequence[Layer]) -> Limits:
    table, dof = draft.table.copy(), len(draft.joint_names)
    files = np.full(table.shape, "", dtype=object)
    overridden = np.zeros(table.shape, bool)
    for layer in layers:
        if isinstance(layer, str | os.PathLike):
            source, given = os.fspath(layer), _from_file(read_limit_file(Path(layer)), draft, table)
        else:
            source, given = "", np.full(table.shape, math.nan)
            given[:, :dof] = _from_values(layer, dof)
        sets = ~np.isnan(given)
        table[sets], files[sets], overridden[sets] = given[sets], source, not source
    with np.errstate(over="ignore"):  # a limit that overflows is no limit
        for source in dict.fromkeys(files[files != ""]):
            review_raised(
                draft, np.where(files == source, table, math.nan)[:SOFT_LOWER, :dof], source
            )
        table, overridden = under_followers(draft, table, overridden), overridden[:, :dof]
        review_speeds(draft, np.where(overridden[VELOCITY], table[VELOCITY], math.nan))
        return complete_limits(draft, table, overridden[TORQUE])


def _from_file(file: LimitFile, draft: RobotDraft, table: Floats) -> Floats:
    """What the file changes in `table`, with NaN elsewhere."""
    dof, keys = len(draft.joint_names), list(file.joints)
    if keys == [None]:
        columns: list[tuple[Any, int]] = [(None, joint) for joint in range(dof)]
    elif keys and isinstance(keys[0], int):
        if len(keys) != dof:
            raise InputError(f"{file.source} has limits for {len(keys)} joints; there are {dof}")
        columns = list(enumerate(keys))
    else:
        names = [*draft.joint_names, *(follower.name for follower in draft.followers)]
        matched = match_names(keys, draft.joint_names, draft.other_joints, file.source)
        columns = [(key, names.index(name)) for key, name in matched.items() if name in names]
    prismatic = [*draft.prismatic, *(follower.prismatic for follower in draft.followers)]
    given, disputed = np.full(table.shape, math.nan), []
    for key, joint in columns:
        for row, (number, in_si, flag) in file.joints[key].items():
            in_degrees = file.degrees and not (in_si or row == TORQUE or prismatic[joint])
            number = math.radians(number) if in_degrees else number
            if flag is not False:
                given[row, joint] = _tighter(row, number, given[row, joint])
            if flag is True:
                continue
            # The tighter reading becomes a soft limit, so a waypoint within the other still plans.
            before, soft = table[row, joint], row - LOWER + SOFT_LOWER
            tighter = _tighter(row, number, before)
            if tighter != (before if flag is False else number):
                disputed.append(str(key))
                given[soft, joint] = _tighter(row, tighter, given[soft, joint], table[soft, joint])
    if disputed:
        note(
            f"{file.source}: MoveIt applies min_position and max_position whatever the flag, and "
            "ros2_control only with has_position_limits: true. The tighter range bounds the "
            f"motion ({listed(dict.fromkeys(disputed), 8)})"
        )
    return given


def _tighter(row: int, *limits: float) -> float:
    """The tightest of those that are not NaN."""
    return float((np.fmax if row in (LOWER, SOFT_LOWER) else np.fmin).reduce(limits))


def _from_values(layer: object, dof: int) -> Floats:
    layer = for_joints(layer, dof)
    if isinstance(layer, Limits):
        if layer.dof != dof:
            raise InputError(f"limits are for {layer.dof} joints, but the robot has {dof}")
        return np.where(np.isfinite(draft_table(layer)), draft_table(layer), math.nan)
    if not isinstance(layer, Mapping):
        raise InputError(f"limits must be files, a Limits or a mapping, not {layer!r:.80}")
    given = np.full((8, dof), math.nan)
    for quantity, values in layer.items():
        if quantity not in QUANTITIES:
            raise InputError(f"{quantity!r:.40} is no limit; the limits are {listed(QUANTITIES)}")
        rows = QUANTITIES[quantity]
        numbers = as_floats(values, f"{quantity} limits")
        wanted = (dof, 2) if quantity == "position" else (dof,)
        if values is not None and numbers.shape not in (wanted, wanted[1:]):
            each = "[lower, upper] pair" if quantity == "position" else "number"
            raise InputError(
                f"{quantity} limits have shape {numbers.shape}; "
                f"give one {each}, or one for each of the {dof} joints"
            )
        given[rows, :] = np.broadcast_to(numbers, wanted).T
    given[SOFT_LOWER:] = given[LOWER : UPPER + 1]  # a range given outright replaces a soft one
    return given
