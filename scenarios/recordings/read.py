"""Waypoints from a file of any form but a scenario. Its name or its content shows which."""

import re
from pathlib import Path
from typing import NamedTuple

from olocqs.scenarios.recordings import ros_text
from olocqs.scenarios.recordings.bags import is_bag, read_bag
from olocqs.scenarios.tables.cells import Row
from olocqs.scenarios.tables.headings import Heading
from olocqs.scenarios.tables.path import KnownJoints, TablePath, path_of_table, read_path
from olocqs.scenarios.tables.table import Table
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.text import read_text

_SCENARIO = re.compile(r"""^waypoints *:\s*[-[#]|"waypoints"\s*:\s*\[""", re.MULTILINE)
_WAYPOINTS_KEY = re.compile(r"""waypoints["']?[ \xa0]*:""")
_EXACT = re.compile(r'"breakpoints"\s*:')
_ECHOED_FIELD = re.compile(r"\s*(array\(|[\[(][^\n]*\n\s*---)")


class Choice(NamedTuple):
    """What the user says of a file: the unit of its angles, `--columns` and `--topic`."""

    unit: str | None = None
    columns: str | None = None
    topic: str | None = None


def text_of(path: Path) -> str | None:
    """None for a bag or an array."""
    return None if is_bag(path) or path.suffix.lower() in (".npy", ".npz") else read_text(path)


def is_exact_trajectory(text: str) -> bool:
    return text.lstrip().startswith("{") and bool(_EXACT.search(text))


def is_scenario(path: Path, text: str) -> bool:
    if path.suffix.lower() not in (".yaml", ".yml", ".json"):
        return bool(_SCENARIO.search(text))
    return bool(_WAYPOINTS_KEY.search(text)) or not (
        ros_text.has_messages(text) or is_exact_trajectory(text) or _ECHOED_FIELD.match(text)
    )


def read_recording(path: Path, text: str | None, known: KnownJoints, choice: Choice) -> TablePath:
    """`text` is what `text_of` gave."""
    if choice.topic is not None and not is_bag(path):
        raise InputError("--topic is for a ROS bag, and this is not one")
    if text is None or is_exact_trajectory(text):
        try:
            table = _table_without_lines(path, text, known, choice)
            return path_of_table(table, known, choice.unit, choice.columns)._replace(lines=[])
        except InputError as error:
            place = "message" if is_bag(path) else "row"
            raise InputError(re.sub(r"\bline (?=\d)", f"{place} ", str(error))) from None
    if ros_text.has_messages(text):
        return path_of_table(ros_text.read_messages(text, path), known, choice.unit, choice.columns)
    return read_path(text, known, choice.unit, choice.columns)


def _table_without_lines(path: Path, text: str | None, known: KnownJoints, choice: Choice) -> Table:
    if is_bag(path):
        return read_bag(path, choice.topic)
    if text is None:
        from olocqs.scenarios.recordings.arrays import read_arrays

        return read_arrays(path, len(known.names) or known.dof, choice.columns)
    from olocqs.trajectory.trajectory import Trajectory

    motion = Trajectory.load(path)
    names = motion.joint_names
    passed = motion(motion.waypoint_times).tolist()
    rows = [Row(k, list(map(repr, row))) for k, row in enumerate(passed, 1)]
    stamps = [round(time * 1e9) for time in motion.waypoint_times.tolist()]
    return Table([Heading(name, name, None) for name in names], rows, motion.dof, "", stamps)
