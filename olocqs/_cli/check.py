"""`olocqs check`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from olocqs._cli.motion import limit_use_lines
from olocqs._cli.options import JsonOption
from olocqs._cli.printing import show
from olocqs._cli.scenario_input import takes_scenario

if TYPE_CHECKING:
    from olocqs.scenarios.scenario import Scenario

_MOST_FAULTS_SHOWN = 20


@takes_scenario
def command(
    scenario: Scenario,
    file: Annotated[Path, typer.Argument(metavar="TRAJECTORY", help="Trajectory JSON.")],
    as_json: JsonOption = False,
) -> None:
    """Check a trajectory against a scenario.

    The exit status is 0 if it passes every waypoint and keeps every limit, and 1 if not.
    """
    from olocqs.scenarios.checking import in_joint_order, scenario_faults, scenario_limit_use
    from olocqs.trajectory.trajectory import Trajectory

    trajectory = Trajectory.load(file)
    with scenario.named_in_errors():
        setup = scenario.setup()
        trajectory = in_joint_order(trajectory, setup.limits.joint_names)
        faults = scenario_faults(scenario, trajectory)
    fits = trajectory.dof == setup.limits.dof
    use = scenario_limit_use(scenario, trajectory) if fits else {}
    lines = [f"{file} is {'NOT ' if faults else ''}valid: travel time {trajectory.duration:.6g} s"]
    lines += [f"  {fault}" for fault in faults[:_MOST_FAULTS_SHOWN]]
    if len(faults) > _MOST_FAULTS_SHOWN:
        lines.append(f"  and {len(faults) - _MOST_FAULTS_SHOWN} more, which --json lists")
    result = {
        "scenario": scenario.name,
        "valid": not faults,
        "faults": faults,
        "duration": trajectory.duration,
        "joint_names": trajectory.joint_names,
        "limit_use": use,
    }
    show(result, lines + limit_use_lines(use, trajectory.joint_names), as_json)
    if faults:
        raise typer.Exit(1)
