"""`JointState` and `JointTrajectory` messages as YAML or JSON, as `ros2 topic echo` prints them."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from olocqs.scenarios.documents import parse_documents
from olocqs.scenarios.numbers import number
from olocqs.scenarios.tables.cells import CUT_SHORT, is_ellipsis
from olocqs.scenarios.tables.clock import NANOSECONDS
from olocqs.scenarios.tables.messages import Points, Sample, table_of_messages
from olocqs.scenarios.tables.table import Table
from olocqs.scenarios.waypoints import check_count
from olocqs.trajectory.errors import InputError

_NAMES = re.compile(r"""\b(?:joint_names|name)["']?\s*:\s*[-[&]""")
_POSITIONS = re.compile(r"""\b(?:positions?|points)["']?\s*:\s*[-[&]""")
_COMMENT = re.compile(r"(?:^|\s)(?:#|%|//).*")
# What the terminal and the tools themselves print among the messages.
_CHATTER = re.compile(
    r"^(?:WARNING: .*|Could not determine the type.*|A message was lost.*|\ttotal count[^-\n]*|"
    r"\^C|.{0,200}\$ +(?:ros2 topic|rostopic) .*)",
    re.MULTILINE,
)


def has_messages(text: str) -> bool:
    top = _COMMENT.sub("", text[:100_000].lower())
    return bool(_NAMES.search(top) and _POSITIONS.search(top))


def read_messages(text: str, path: Path) -> Table:
    check_count(max(text.count("\n---") - 1, text.count("positions"), 1))
    documents = parse_documents(_CHATTER.sub("", text), path)
    return table_of_messages(one for line, value in documents for one in _messages(value, line))


def _messages(document: Any, line: int) -> list[Points]:
    """A goal or a `RobotTrajectory` wraps its trajectory, perhaps beside a start state."""
    found = list(_mappings(document))
    trajectories = [one for one in found if "points" in one]
    if trajectories:
        return [_trajectory(one, line) for one in trajectories]
    if not found:
        raise InputError(f"line {line}: this is not a whole JointState or JointTrajectory")
    return [
        Points([_sample(one, "position", _names(one, line), line, _stamp(one))]) for one in found
    ]


def _mappings(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        fields = _fields(value)
        has_names = "name" in fields or "joint_names" in fields
        if has_names and fields.keys() & {"points", "position", "positions"}:
            yield fields
            return
        value = [one for key, one in fields.items() if not key.startswith("multi_dof")]
    for item in value if isinstance(value, list) else ():
        yield from _mappings(item)


def _fields(value: Any) -> dict[str, Any]:
    return {key.lower(): one for key, one in value.items()} if isinstance(value, dict) else {}


def _trajectory(message: dict[str, Any], line: int) -> Points:
    names = _names(message, line)
    samples: list[Sample] = []
    for count, value in enumerate(_list(message, "points", line), 1):
        point = _fields(value)
        time = _nanoseconds(point.get("time_from_start"))
        sample = _sample(point, "positions", names, line, time)
        if len(sample.positions) != len(names):
            found = f"{len(sample.positions)} positions for {len(names)} names"
            raise InputError(f"line {line}: point {count} has {found}")
        if time is None and samples and samples[-1].stamp is not None:
            raise InputError(f"line {line}: point {count} has no time_from_start; is it cut short?")
        samples.append(sample)
    return Points(samples, _stamp(message) or 0)


def _names(message: dict[str, Any], line: int) -> list[str]:
    names = _list(message, "joint_names" if "joint_names" in message else "name", line)
    return [str(name).strip() for name in names]


def _sample(
    fields: dict[str, Any], key: str, names: list[str], line: int, stamp: int | None
) -> Sample:
    key = "positions" if "positions" in fields else key
    return Sample(line, names, list(map(str, _list(fields, key, line))), stamp)


def _list(fields: dict[str, Any], key: str, line: int) -> list[Any]:
    values = fields.get(key)
    if not isinstance(values, list):
        found = "missing" if values is None else f"{values!r:.60}"
        raise InputError(f"line {line}: `{key}` is {found}; it must be a list")
    if values and isinstance(values[-1], str) and is_ellipsis(values[-1]):
        raise InputError(f"line {line}, `{key}`: {CUT_SHORT}")
    return values


def _stamp(message: dict[str, Any]) -> int | None:
    return _nanoseconds(_fields(message.get("header")).get("stamp"))


def _nanoseconds(time: Any) -> int | None:
    """From ROS 2's `sec` and `nanosec`, ROS 1's `secs` and `nsecs`, or a number of seconds."""
    parts = _fields(time) if isinstance(time, dict) else {"sec": time}
    if not parts.keys() <= {"sec", "secs", "nanosec", "nsec", "nsecs"}:
        return None
    try:
        values = {key: number(value) for key, value in parts.items()}
    except InputError:
        return None
    if not all(math.fabs(value) < 1e18 for value in values.values()):
        return None
    whole, part = divmod(sum(value for key, value in values.items() if key[0] == "s"), 1)
    rest = sum(value for key, value in values.items() if key[0] == "n")
    return int(whole) * NANOSECONDS + round(part * NANOSECONDS + rest)
