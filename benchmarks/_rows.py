"""The raw rows of the benchmarks, their CSV file, and the machine that measured them."""

import csv
import io
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import olocqs

OURS = "olocqs"
PACKAGES = ("numba", "numpy", "ray", "ruckig", "toppra", "copp-py")


class Row(NamedTuple):
    """One planner on one case. A case's first row is ours, and the peers' follow it.

    Attributes:
        median_s, p99_s, worst_s: of single calls; in the section of pauses, of times to rest.
        over_limit, over_by: the limit that the motion passes furthest, and by what share of it.
        missed: deadlines of an on-line run.
    """

    case: str
    planner: str
    median_s: float | None = None
    p99_s: float | None = None
    worst_s: float | None = None
    travel_s: float | None = None
    over_limit: str = ""
    over_by: float | None = None
    missed: float | None = None
    megabytes: float | None = None
    section: str = ""
    machine: str = ""


_TEXTS = {name for name, kind in Row.__annotations__.items() if kind is str}


def read_rows(path: Path) -> list[Row]:
    if not path.exists():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return [
            Row(**{key: cell if key in _TEXTS else _number(cell) for key, cell in cells.items()})
            for cells in csv.DictReader(file)
        ]


def _number(cell: str) -> float | None:
    return float(cell) if cell else None


def write_rows(path: Path, rows: list[Row]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(Row._fields)
    writer.writerows([f"{c:.6g}" if isinstance(c, float) else c for c in row] for row in rows)
    replace_file(path, text.getvalue().encode())


def replace_file(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.new")
    draft.write_bytes(content)
    draft.replace(path)


def this_machine() -> str:
    details = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    processor = model[1] if model else platform.processor() or platform.machine()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    return (
        f"{cores} cores of {processor}, {platform.system()}, Python {platform.python_version()}, "
        f"olocqs {olocqs.__version__}, {versions}"
    )
