"""`olocqs replay` of a scenario with a tracker or a path-speed generator."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from olocqs._cli.motion import limit_use_lines
from olocqs._cli.printing import show, table
from olocqs._cli.report import write_report
from olocqs.trajectory.errors import InputError, PlanningError

if TYPE_CHECKING:
    from olocqs.scenarios.scenario import Scenario


def replay_follower(
    scenario: Scenario,
    planning: Mapping[str, object],
    out: Path | None,
    rate: float | None,
    report: Path | None,
    as_json: bool,
) -> None:
    """`planning` holds the options of the farm and the ICU, neither of which takes part."""
    from olocqs.planners.verify import limit_use
    from olocqs.scenarios.events.checking import event_faults, loosest_limits
    from olocqs.scenarios.events.event import follower_of
    from olocqs.scenarios.events.followers import CYCLE, follow

    follower = follower_of(scenario)
    with scenario.named_in_errors():
        for name, value in planning.items():
            if value not in (None, 0, "sim"):
                raise InputError(f"--{name} is not for `{follower}`, which plans within each cycle")
        trajectory, outcomes = follow(scenario)
    if faults := event_faults(scenario, trajectory):
        raise PlanningError(f"the replayed motion is not valid: {'; '.join(faults[:3])}")
    if out is not None:
        trajectory.save(out, rate)
    if report is not None:
        from olocqs._report.runs import followed

        write_report(report, followed(scenario, trajectory, outcomes))
    use, end = limit_use(trajectory, loosest_limits(scenario)), trajectory(trajectory.duration)
    result = {
        "scenario": scenario.name,
        "generator": follower,
        "duration": trajectory.duration,
        "joint_names": trajectory.joint_names,
        "events": outcomes,
        "end": end,
        "limit_use": use,
        "out": out,
        "report": report,
    }
    rows = [
        (row.event, f"{row.time:.3f} s", f"{row.reached:.3f} s" if row.reached >= 0 else "-")
        for row in outcomes
    ]
    place = ", ".join(f"{position:.12g}" for position in end)
    lines = [
        f"{scenario.name}: {follower}, {1e3 * CYCLE:g} ms cycle\n",
        *([table(("event", "at", "reached"), rows), ""] if rows else []),
        f"Travel time {trajectory.duration:.3f} s; it ends at rest on [{place}]",
        *limit_use_lines(use, trajectory.joint_names),
        *(f"\nWrote {file}" for file in (out, report) if file),
    ]
    show(result, lines, as_json)
