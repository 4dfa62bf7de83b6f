"""The options that several commands share, apart from those that change a scenario."""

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
