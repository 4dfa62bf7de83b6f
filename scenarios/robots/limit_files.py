"""Limit files, as MoveIt, ros2_control and the vendors write them."""

import contextlib
import difflib
import math
import re
from pathlib import Path
from typing import Any, NamedTuple

from olocqs.scenarios.documents import parse_document
from olocqs.scenarios.numbers import ANGLE_UNITS
from olocqs.scenarios.robots.draft import QUANTITIES, SOFT_LOWER, SOFT_UPPER, listed
from olocqs.scenarios.robots.limit_values import Value, read_flag, read_value
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.text import read_text
from olocqs.trajectory.limits import ACCELERATION, JERK, LOWER, TORQUE, UPPER, VELOCITY
from olocqs.trajectory.notes import note

# The keys of a joint's entry, and the row of a draft's table that each one sets.
_ROWS = {
    **dict.fromkeys(("min_position", "lower"), LOWER),
    **dict.fromkeys(("max_position", "upper"), UPPER),
    "soft_lower_limit": SOFT_LOWER,
    "soft_upper_limit": SOFT_UPPER,
    **dict.fromkeys(("max_velocity", "min_velocity", "velocity"), VELOCITY),
    **dict.fromkeys(("max_acceleration", "min_acceleration", "acceleration"), ACCELERATION),
    **dict.fromkeys(("max_deceleration", "deceleration"), ACCELERATION),
    **dict.fromkeys(("max_jerk", "min_jerk", "jerk"), JERK),
    **dict.fromkeys(("max_effort", "max_torque", "effort", "torque"), TORQUE),
}
# The keys of files that hold one list for each quantity.
_LISTS = {name: name for name in QUANTITIES} | {
    "maximum_velocities": "velocity",
    "maximum_accelerations": "acceleration",
    "maximum_jerks": "jerk",
    "effort": "torque",
}
_UNUSED = ("angle_wraparound", "k_position", "k_velocity")
_FLAG = re.compile(r"has_(\w+?)_limits?")
_SUBSTITUTION = re.compile(r"^(\$\((arg|var) \w+\)|\$\{\w+\})+")


class LimitFile(NamedTuple):
    """What one file gives: for each joint, values by their row of a draft's table.

    Attributes:
        joints: by name; or, in a file without names, by place from 0, or under None for all.
        degrees: the file says `units: deg`.
    """

    source: str
    joints: dict[Any, dict[int, Value]]
    degrees: bool


def read_limit_file(path: Path) -> LimitFile:
    source, text = str(path), read_text(path)
    if text.lstrip().startswith("<"):
        raise InputError(f"{source} is XML, not a limits file; a URDF goes with --robot")
    levels = _levels(parse_document(text, path), source)
    settings = {_key(key): value for level in levels[:-1] for key, value in level.items()}
    body = levels[-1]
    settings |= {_key(key): value for key, value in body.items() if _is_setting(key, value)}
    if _holds_lists(body):
        joints = _from_lists(body, source)
    else:
        joints = _from_entries({k: v for k, v in body.items() if not _is_setting(k, v)}, source)
    units = ANGLE_UNITS.get(_key(str(settings.get("units", "rad"))))
    if units is None:
        raise InputError(f"{source}: units is {settings['units']!r:.40}; it must be rad or deg")
    factors = [
        f"{key} {value}"
        for key, value in settings.items()
        if key.endswith("scaling_factor") and value not in (1, "1", "1.0")
    ]
    if factors:
        note(
            f"{source}: scaling factors are not applied ({listed(factors)}); plans use full limits"
        )
    return LimitFile(source, joints, units == "deg")


def _key(key: str) -> str:
    return key.strip().lower()


def _is_setting(key: str, value: object) -> bool:
    return not isinstance(value, dict) and (_key(key) == "units" or "scaling_factor" in _key(key))


def _holds_lists(level: dict[str, Any]) -> bool:
    return any(_key(key) in _LISTS and not isinstance(level[key], dict) for key in level)


def _is_entry(value: object) -> bool:
    keys = map(_key, value) if isinstance(value, dict) else ()
    return any(key in _ROWS or key == "limit" or _FLAG.fullmatch(key) for key in keys)


def _levels(document: object, source: str) -> list[dict[str, Any]]:
    """The mappings from the top of the file down to the one that holds the limits."""
    top = document if isinstance(document, dict) else {}
    trails, named, seen = [[top]], [], set()
    for trail in trails:
        for key, value in trail[-1].items():
            if _key(key).endswith("joint_limits") and isinstance(value, dict | None):
                named.append([*trail, value or {}])
            elif isinstance(value, dict) and id(value) not in seen:
                seen.add(id(value))
                trails.append([*trail, value])
    if any(trail[-1] != named[0][-1] for trail in named):
        raise InputError(f"{source} has {len(named)} joint_limits sections; keep the one to use")
    if named:
        return named[0]
    if _holds_lists(top):
        return [top]
    for trail in trails:
        for key, value in trail[-1].items():
            if _key(key) == "limits" and isinstance(value, dict):
                return [*trail, value]
        if any(_is_entry(value) for value in trail[-1].values()):
            return trail
    raise InputError(
        f"{source} holds no joint limits. Expected MoveIt's `joint_limits:` with an entry for each "
        "joint, or lists such as `velocity: [...]` and `acceleration: [...]`"
    )


def _joint_name(name: object) -> str:
    """Without an unexpanded prefix such as `$(arg prefix)`: names are matched up to a prefix."""
    return _SUBSTITUTION.sub("", str(name).strip())


def _from_entries(entries: dict[str, Any], source: str) -> dict[Any, dict[int, Value]]:
    joints: dict[Any, dict[int, Value]] = {}
    remarks: dict[str, list[str]] = {}
    for key, entry in entries.items():
        name = _joint_name(key)
        if not isinstance(entry, dict | None):
            raise InputError(
                f"{source}, {name}: expected a joint's limits, such as max_velocity, indented "
                f"under its name, not {entry!r:.60}"
            )
        if name in joints:
            raise InputError(f"{source} gives joint {name} twice")
        fields = {_key(field): value for field, value in (entry or {}).items()}
        if isinstance(fields.get("limit"), dict):
            fields |= {_key(field): value for field, value in fields.pop("limit").items()}
        joints[name], said = _from_fields(fields, f"{source}, {name}")
        for remark in said:
            remarks.setdefault(remark, []).append(name)
    for remark, names in remarks.items():
        note(f"{source}: {remark} ({listed(names, 8)})")
    return joints


def _from_fields(fields: dict[str, Any], where: str) -> tuple[dict[int, Value], list[str]]:
    """One joint's limits, and remarks on what could not be used as written."""
    flags = {
        match[1]: read_flag(value, f"{where}, {key}")
        for key, value in fields.items()
        if (match := _FLAG.fullmatch(key)) and value is not None
    }
    values: dict[int, Value] = {}
    remarks = []
    for key, written in fields.items():
        if key not in _ROWS:
            if not _FLAG.fullmatch(key) and key not in _UNUSED:
                near = difflib.get_close_matches(key, _ROWS, n=1, cutoff=0.8)
                remarks.append(f"{key} is ignored" + (f"; did you mean {near[0]}?" if near else ""))
            continue
        row = _ROWS[key]
        quantity = "position" if row in (LOWER, UPPER) else key.rpartition("_")[2]
        quantity = "soft" if row >= SOFT_LOWER else quantity
        flag = flags.get(quantity, None if key.endswith("_position") else True)
        if written is None or (flag is False and not key.endswith("_position")):
            continue
        if quantity == "soft" or flag is False:
            with contextlib.suppress(InputError):
                values[row] = read_value(written, where)._replace(flag=flag)
            remarks += [] if row in values else [f"{key} is no number, and is ignored"]
            continue
        value = read_value(written, f"{where}, {key}")._replace(flag=flag)
        if quantity != "position":
            if quantity == "deceleration" or key.startswith("min_"):
                value = value._replace(number=abs(value.number))
            if value.number < 0:
                raise InputError(f"{where}, {key}: {written} must be above 0")
            if value.number == 0:
                continue
            if row in values and values[row] != value:
                remarks.append("a limit differs by direction; the smaller is used both ways")
                value = min(value, values[row])
        values[row] = value
    for lower, upper in ((LOWER, UPPER), (SOFT_LOWER, SOFT_UPPER)):
        if all(row in values and values[row].number == 0 for row in (lower, upper)):
            del values[lower], values[upper]
    for quantity in ("velocity", "acceleration", "jerk", "effort"):
        if flags.get(quantity) and _ROWS[quantity] not in values:
            remarks.append(f"has_{quantity}_limits is true, but max_{quantity} is missing or 0")
    return values, remarks


def _from_lists(body: dict[str, Any], source: str) -> dict[Any, dict[int, Value]]:
    fields = {_key(key): value for key, value in body.items() if not _is_setting(key, value)}
    names = fields.pop("joint_names", None)
    if not isinstance(names, list | None):
        raise InputError(f"{source}: joint_names must be a list, not {names!r:.60}")
    for key in fields.keys() - _LISTS.keys():
        raise InputError(f"{source}: {key} is no limit; the keys are {listed(_LISTS)}, joint_names")
    lists = [values for values in (names, *fields.values()) if isinstance(values, list)]
    count = len(lists[0]) if lists else 1
    keys: list[Any] = [*map(_joint_name, names)] if names else [*range(count)] if lists else [None]
    joints: dict[Any, dict[int, Value]] = {key: {} for key in keys}
    if len(joints) < len(keys):
        raise InputError(f"{source}: joint_names must differ from each other: {listed(keys)}")
    for key, values in fields.items():
        column = values if isinstance(values, list) else [values] * count
        if len(column) != count:
            raise InputError(f"{source}: {key} has {len(column)} values for {count} joints")
        for place, (joint, written) in enumerate(zip(keys, column, strict=True)):
            if written is not None:
                where = f"{source}, {key} of joint {place + 1}"
                joints[joint] |= _from_item(_LISTS[key], written, where)
    return joints


def _from_item(quantity: str, written: object, where: str) -> dict[int, Value]:
    if quantity == "position":
        if not isinstance(written, list) or len(written) != 2:
            raise InputError(f"{where}: {written!r:.60} must be a pair, [lower, upper]")
        return {LOWER: read_value(written[0], where), UPPER: read_value(written[1], where)}
    value = read_value(written, where)
    if not 0 < value.number <= math.inf:
        raise InputError(f"{where}: {written} must be above 0")
    return {QUANTITIES[quantity][0]: value}
