"""Measure, and write docs/benchmarks.csv, the chart, and the tables of the manual and the README.

python benchmarks/run.py [--quick] [SECTION ...]

Sections that are not named keep their rows.
"""

import argparse
import time
import warnings
from pathlib import Path

from _chart import draw
from _pages import fill, section_table
from _rows import read_rows, this_machine, write_rows
from _sections import FULL, QUICK, SECTIONS

import olocqs

ROOT = Path(__file__).resolve().parents[1]
ROWS, CHART = ROOT / "docs" / "benchmarks.csv", ROOT / "docs" / "benchmarks.png"
PAGES = (ROOT / "docs" / "benchmarks.md", ROOT / "README.md")


def measure(section: str, quick: bool) -> None:
    began, machine = time.perf_counter(), this_machine() + " (quick run)" * quick
    measured = SECTIONS[section](QUICK if quick else FULL)
    new = [row._replace(section=section, machine=machine) for row in measured]
    rows = [row for row in read_rows(ROWS) if row.section != section] + new
    write_rows(ROWS, [row for name in SECTIONS for row in rows if row.section == name])
    print(f"{section}, in {time.perf_counter() - began:.0f} s", flush=True)
    print(section_table(new, section), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--quick", action="store_true", help="few calls and short runs, as a trial")
    parser.add_argument("--pages", action="store_true", help="only write the pages from the rows")
    given = parser.parse_args()
    if unknown := [name for name in given.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    warnings.simplefilter("ignore", olocqs.OlocqsWarning)
    try:
        for section in () if given.pages else given.sections or SECTIONS:
            measure(section, given.quick)
    finally:
        rows = read_rows(ROWS)
        for page in PAGES:
            fill(page, rows)
        draw(CHART, rows)


if __name__ == "__main__":
    main()
