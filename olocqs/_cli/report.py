"""`--report`, for `plan` and `replay`."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

from olocqs._cli.motion import refuse_input
from olocqs._cli.printing import notes_so_far
from olocqs.trajectory.errors import InputError

if TYPE_CHECKING:
    from olocqs._report.subject import Subject
    from olocqs.scenarios.scenario import Scenario
    from olocqs.trajectory.limits import Limits
    from olocqs.trajectory.trajectory import Trajectory


def check_report(scenario: Scenario, report: Path | None) -> None:
    """Refuse a --report that cannot be written, before any planning."""
    from olocqs.trajectory.files.atomic import check_writable

    if report is None:
        return
    if report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {report} must end in .html")
    check_writable(report)
    refuse_input(scenario, "--report", report)


def report_scenario(
    report: Path, scenario: Scenario, trajectory: Trajectory, facts: list[str], **known: Any
) -> None:
    """Report a motion through a scenario's waypoints. `known` are further fields of `Subject`."""
    from olocqs._report.subject import subject_of
    from olocqs.farm.offline import plan_with
    from olocqs.kinematics.robot import with_limits

    def time_under(limits: Limits) -> float:
        robot = scenario.robot and with_limits(scenario.robot, limits)
        setup = dataclasses.replace(scenario, limits=limits, robot=robot).setup()
        return plan_with(setup, scenario.waypoints, **scenario.ends).duration

    subject = subject_of(scenario.name, facts, scenario.setup(), trajectory)
    fields: dict[str, Any] = {"unit": scenario.unit, "time_under": time_under, **known}
    write_report(report, subject._replace(**fields))


def write_report(report: Path, subject: Subject) -> None:
    from olocqs._report.document import document
    from olocqs.trajectory.files.atomic import write_atomically

    write_atomically(report, document(subject._replace(notes=notes_so_far())))
