"""What `plan`, `replay` and `check` print and write of a motion."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from olocqs._cli.printing import table
from olocqs.trajectory.errors import InputError

if TYPE_CHECKING:
    from olocqs.scenarios.scenario import Scenario
    from olocqs.trajectory.arrays import Floats
    from olocqs.trajectory.trajectory import Trajectory


def check_out(scenario: Scenario, out: Path | None, rate: float | None) -> None:
    """Refuse an --out that cannot be written, or that is an input, before any planning."""
    from olocqs.trajectory.files.formats import check_destination

    if out is None:
        if rate is not None:
            raise InputError("--rate needs an --out file that ends in .csv, .tsv or .yaml")
        return
    check_destination(out, rate)
    refuse_input(scenario, "--out", out)


def refuse_input(scenario: Scenario, option: str, path: Path) -> None:
    if path.exists() and any(file.exists() and path.samefile(file) for file in scenario.files):
        raise InputError(f"{option} {path} is one of the input files; choose another name")


def motion_result(
    trajectory: Trajectory, use: Mapping[str, Floats], out: Path | None, report: Path | None
) -> dict[str, object]:
    """The keys of --json that describe a planned motion and the files written of it."""
    return {
        "duration": trajectory.duration,
        "joint_names": trajectory.joint_names,
        "waypoint_times": trajectory.waypoint_times,
        "limit_use": use,
        "out": out,
        "report": report,
    }


def limit_use_lines(use: Mapping[str, Floats], joint_names: tuple[str, ...]) -> list[str]:
    """The result of `planners.verify.limit_use` as a table, after a blank line."""
    if not use:
        return []
    by_joint = {name: peaks for name, peaks in use.items() if peaks.ndim}
    rows = [
        (name, *(f"{fraction:.1%}" for fraction in fractions))
        for name, *fractions in zip(joint_names, *by_joint.values(), strict=True)
    ]
    others = [f"peak use of {name}: {use[name]:.1%}" for name in use if name not in by_joint]
    return ["", table(("peak use of limits", *by_joint), rows), *others]
