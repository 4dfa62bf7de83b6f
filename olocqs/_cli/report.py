"""`--report`, for `plan` and `replay`."""

from pathlib import Path
from typing import TYPE_CHECKING

from olocqs._cli.motion import refuse_input
from olocqs._cli.printing import notes_so_far
from olocqs.trajectory.errors import InputError

if TYPE_CHECKING:
    from olocqs._report.subject import Subject
    from olocqs.scenarios.scenario import Scenario


def check_report(scenario: Scenario, report: Path | None) -> None:
    """Refuse a --report that cannot be written, before any planning."""
    from olocqs.trajectory.files.atomic import check_writable

    if report is None:
        return
    if report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {report} must end in .html")
    check_writable(report)
    refuse_input(scenario, "--report", report)


def write_report(report: Path, subject: Subject) -> None:
    from olocqs._report.document import document
    from olocqs.trajectory.files.atomic import write_atomically

    write_atomically(report, document(subject._replace(notes=notes_so_far())))
