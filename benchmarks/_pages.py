"""The tables, written between marker comments in the pages."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from _harness import duration, figure
from _rows import Row, replace_file

MARKED = re.compile(r"(<!-- bench: (\w+) -->\n).*?(<!-- /bench -->)", re.DOTALL)
# The README's rows: a job's name, and its section and case.
HEADLINES = (
    ("Single move, stiff arm", "calls", "single move, stiff"),
    ("Waypoints, PUMA 560", "waypoints", "puma560"),
    ("The same, no jerk limit", "waypoints", "puma560, no jerk limit"),
    ("Waypoints, stiff arm", "waypoints", "stiff"),
    ("Ruckig Pro's example", "published", "example 3, moving ends"),
    (
        "PUMA under torque, no jerk limit or friction",
        "torque",
        "PUMA without friction, no jerk limit",
    ),
    ("In a tube, stiff arm", "tube", "stiff, polyline"),
    ("Uneven points, stiff arm", "uneven", "stiff"),
    ("Along a curve, stiff arm", "curve", "stiff"),
    ("The same, no jerk limit", "curve", "stiff, no jerk limit"),
    ("On line, PUMA 560", "online", "puma560, 1 ahead"),
    ("A stream's chunk", "calls", "`follow`, stiff, noisy"),
    ("Long path, 30,000 points", "long", "medium, 30,000 points"),
)

Cells = dict[str, str]


def by_case(rows: Iterable[Row]) -> dict[tuple[str, str], list[Row]]:
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        groups.setdefault((row.section, row.case), []).append(row)
    return groups


def _our_cells(row: Row) -> Cells:
    return {
        "Travel": f"{figure(row.travel_s, 4)} s" if row.travel_s else "",
        "Median": duration(row.median_s),
        "Worst": duration(row.worst_s) if row.worst_s else "",
        "Missed deadlines": "" if row.missed is None else f"{row.missed:.0f}",
        "Peak memory": f"{row.megabytes:.0f} MB" if row.megabytes else "",
    }


def _multiple(ratio: float) -> str:
    return f"{figure(ratio, 2)}×" if ratio >= 0.1 else f"1/{figure(1 / ratio, 2)}"


def _peer_cells(row: Row, ours: Row) -> Cells:
    over = f"{row.over_limit} {figure(100 * row.over_by, 2)}%" if row.over_by else "none"
    return {
        "Peer": row.planner,
        "Its travel": f"{row.travel_s / ours.travel_s - 1:+z.1%}" if row.travel_s else "",
        "Its planning": _multiple(row.median_s / ours.median_s) if row.median_s else "",
        "Its excess": "" if row.over_by is None else over,
    }


def _case_lines(name: str, ours: Row, peers: Sequence[Row]) -> list[Cells]:
    """A line for each peer. The first has our own figures too."""
    first, *others = [_peer_cells(peer, ours) for peer in peers] or [{}]
    return [{"Case": name, **_our_cells(ours), **first}, *others]


def _table(lines: list[Cells]) -> str:
    """It has only the columns that hold something."""
    if not lines:
        return ""
    names = dict.fromkeys(name for line in lines for name in line)
    headings = [name for name in names if any(line.get(name) for line in lines)]
    body = [[line.get(name, "") for name in headings] for line in lines]
    head, *rest = (f"|{'|'.join(cells)}|\n" for cells in (headings, *body))
    return "".join([head, "|---" * len(headings), "|\n", *rest])


def section_table(rows: Iterable[Row], section: str) -> str:
    groups = by_case(row for row in rows if row.section == section).values()
    return _table([line for ours, *peers in groups for line in _case_lines(ours.case, ours, peers)])


def headline_table(rows: Iterable[Row]) -> str:
    groups, lines = by_case(rows), []
    for job, *key in HEADLINES:
        if group := groups.get(tuple(key)):
            lines += _case_lines(job, group[0], group[1:])
    names = {"Case": "Job", "Median": "Planning"}
    left_out = ("Worst", "Missed deadlines")
    return _table(
        [{names.get(k, k): cell for k, cell in line.items() if k not in left_out} for line in lines]
    )


def machines(rows: Iterable[Row]) -> str:
    """Where they differ, each is given with its sections."""
    sections: dict[str, dict[str, None]] = {}
    for row in rows:
        sections.setdefault(row.machine, {})[row.section] = None
    if len(sections) == 1:
        return f"Measured on {next(iter(sections))}.\n"
    return "".join(f"- {', '.join(names)}: {machine}.\n" for machine, names in sections.items())


def fill(page: Path, rows: list[Row]) -> None:
    def filled(found: re.Match) -> str:
        opening, name, closing = found.groups()
        write = {"headline": headline_table, "machine": machines}.get(name)
        return f"{opening}\n{write(rows) if write else section_table(rows, name)}\n{closing}"

    replace_file(page, MARKED.sub(filled, page.read_text(encoding="utf-8")).encode())
