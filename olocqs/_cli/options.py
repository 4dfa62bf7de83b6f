"""The options that several commands share, apart from those that change a scenario."""

import os
from pathlib import Path
from typing import Annotated

from typer import Option

JsonOption = Annotated[bool, Option("--json", help="Print the result as JSON, in SI units.")]
OutOption = Annotated[
    Path | None,
    Option(
        "--out",
        metavar="FILE",
        help="Write the motion: .json (exact), .csv or .tsv (samples), .yaml (ROS message).",
    ),
]
RateOption = Annotated[
    float | None,
    Option("--rate", metavar="HZ", help="Samples a second in a sampled --out; 1000 by default."),
]
ReportOption = Annotated[
    Path | None,
    Option("--report", metavar="FILE.html", help="Write a page of charts that works off line."),
]


def cores() -> int:
    """How many this process may use, which is the default for --workers."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
