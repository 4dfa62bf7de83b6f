"""`olocqs plan`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from olocqs._cli.motion import check_out, limit_use_lines, motion_result
from olocqs._cli.options import JsonOption, OutOption, RateOption, ReportOption
from olocqs._cli.printing import note, show
from olocqs._cli.report import check_report, write_report
from olocqs._cli.scenario_input import takes_scenario

if TYPE_CHECKING:
    from olocqs.scenarios.scenario import Scenario

_WORKERS = "Ray workers for a long path. By default none, or one a joint with --address."


@takes_scenario
def command(
    scenario: Scenario,
    workers: Annotated[int, Option(metavar="N", help=_WORKERS, show_default=False)] = 0,
    address: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Join this Ray cluster.")
    ] = None,
    out: OutOption = None,
    rate: RateOption = None,
    report: ReportOption = None,
    as_json: JsonOption = False,
) -> None:
    """Plan the fastest motion through known waypoints."""
    from olocqs.farm.cluster.sharing import check_farm
    from olocqs.farm.offline import plan_with
    from olocqs.scenarios.checking import scenario_limit_use

    check_farm(workers or int(address is not None), address)
    check_out(scenario, out, rate)
    check_report(scenario, report)
    for key in scenario.extras:
        note(f"`{key}` is left out of this plan; `olocqs replay` acts on it")
    with scenario.named_in_errors():
        setup = scenario.setup()
        trajectory = plan_with(
            setup, scenario.waypoints, workers=workers, address=address, show_progress=True,
            **scenario.ends,
        )  # fmt: skip
    if out is not None:
        trajectory.save(out, rate)
    if report is not None:
        from olocqs._report.runs import planned

        write_report(report, planned(scenario, trajectory))
    use = scenario_limit_use(scenario, trajectory)
    result = {
        "scenario": scenario.name,
        "method": scenario.method,
        **motion_result(trajectory, use, out, report),
    }
    lines = [
        f"Travel time {trajectory.duration:.6g} s (method {scenario.method}, "
        f"waypoints {len(trajectory.waypoint_times)}, joints {trajectory.dof})",
        *limit_use_lines(use, trajectory.joint_names),
        f"\nWrote {out}" if out else "\nAdd --out motion.csv (or .json, .yaml) to save the motion.",
        *([f"Wrote {report}"] if report else []),
    ]
    show(result, lines, as_json)
