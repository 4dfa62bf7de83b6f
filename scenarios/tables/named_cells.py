"""Tables that name their joints in their cells, and not in their headings."""

from __future__ import annotations

import re
from collections.abc import Sequence

from olocqs.scenarios.tables.headings import name_key
from olocqs.scenarios.tables.table import Table
from olocqs.trajectory.errors import InputError


def with_message_names(table: Table) -> Table:
    """Head each position of a ROS JointState dump with the name beside it.

    `rostopic echo -p` writes `field.name0` and `field.position0`, in the publisher's order. That is
    often alphabetical, and so not the chain's.
    """
    columns = {heading.name: index for index, heading in enumerate(table.headings)}
    headings = list(table.headings)
    for text, index in columns.items():
        parts = re.fullmatch(r"(.*)name(\W?\d+\W?)", text)
        position = columns.get(f"{parts[1]}position{parts[2]}") if parts else None
        if position is None:
            continue
        names = table.column(index)
        first = names.cells[0]
        for name, line in zip(names.cells, names.lines, strict=True):
            if name != first:
                raise InputError(
                    f"line {line}, {names.name}: {name!r:.60} follows {first!r:.60}; keep only "
                    "the messages that list the arm's joints, in one order"
                )
        if first:
            headings[position] = headings[position]._replace(text=first, name=first)
    return table._replace(headings=headings)


def refuse_transposed(table: Table, joints: Sequence[str]) -> None:
    """With a row for each joint, the waypoints would be taken for joints."""
    if len(table.rows) == len(joints) > 1 and not table.has_numbers(0):
        labels = {name_key(cell) for cell in table.column(0).cells}
        if labels == set(map(name_key, joints)):
            raise InputError(
                "the rows are named as the joints; transpose the table, so that each row is a "
                "waypoint"
            )
