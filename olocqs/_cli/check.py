"""`olocqs check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from olocqs._cli.motion import limit_use_lines
from olocqs._cli.options import JsonOption
from olocqs._cli.printing import show
from olocqs._cli.scenario_input import ScenarioArgument, takes_overrides

if TYPE_CHECKING:
    from olocqs.scenarios.arm import Overrides

_MOST_FAULTS_SHOWN = 20
_TRAJECTORY = "Trajectory JSON, or timed samples from any planner (CSV, ROS YAML)."


@takes_overrides
def command(
    overrides: Overrides,
    source: ScenarioArgument,
    file: Annotated[Path, typer.Argument(metavar="TRAJECTORY", help=_TRAJECTORY)],
    as_json: JsonOption = False,
) -> None:
    """Check a trajectory against a scenario.

    The exit status is 0 if it passes every waypoint and keeps every limit, and 1 if not.
    """
    from olocqs.scenarios.checking import check_file

    scenario, (faults, use, duration, names) = check_file(source, file, overrides)
    lines = [f"{file} is {'NOT ' if faults else ''}valid: travel time {duration:.6g} s"]
    lines += [f"  {fault}" for fault in faults[:_MOST_FAULTS_SHOWN]]
    if len(faults) > _MOST_FAULTS_SHOWN:
        lines.append(f"  and {len(faults) - _MOST_FAULTS_SHOWN} more, which --json lists")
    result = {
        "scenario": scenario.name,
        "valid": not faults,
        "faults": faults,
        "duration": duration,
        "joint_names": names,
        "limit_use": use,
    }
    show(result, lines + limit_use_lines(use, names), as_json)
    if faults:
        raise typer.Exit(1)
