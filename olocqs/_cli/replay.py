"""`olocqs replay`."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from olocqs._cli.following import replay_follower
from olocqs._cli.motion import check_out, limit_use_lines, motion_result
from olocqs._cli.options import JsonOption, OutOption, RateOption, ReportOption
from olocqs._cli.printing import note, say, show, table
from olocqs._cli.report import check_report, write_report
from olocqs._cli.scenario_input import takes_scenario
from olocqs._cores import cores
from olocqs.trajectory.errors import InputError

if TYPE_CHECKING:
    from olocqs.scenarios.replay_result import Improvement, Replay, Segment
    from olocqs.scenarios.scenario import Scenario

_WORKERS = "Ray workers; 0 plans in process. By default one a joint, up to the number of cores."
_CLOCK = "sim jumps between events, but charges planning its time; wall runs in real time."
_COSTS = "Charge a cost table in place of measured times: table4, or a file of kind: seconds."
_HEADINGS = ("segment", "t_travel", "t_exec", "slack", "phases", "pruned", "workers")
_IMPROVEMENT_HEADINGS = ("improvement at", "segment", "t_exec", "phases", "ran on", "gain")


def _or_log(command: Callable[..., None]) -> Callable[..., None]:
    """Let a log stand in the place of the scenario."""

    @functools.wraps(command)
    def either(**arguments: Any) -> None:
        if not arguments["source"].endswith(".jsonl"):
            return command(**arguments)
        kept = [arguments.pop(name) for name in ("source", "out", "rate", "report", "as_json")]
        for name, value in arguments.items():
            if value is not None and value is not False:
                raise InputError(f"--{name.replace('_', '-')} cannot change the run in a log")
        return _from_log(*kept)

    return either


@_or_log
@takes_scenario
def command(
    scenario: Scenario,
    workers: Annotated[int | None, Option(metavar="N", help=_WORKERS)] = None,
    address: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Join this Ray cluster.")
    ] = None,
    look_ahead: Annotated[
        int | None, Option(metavar="N", help="Points known beyond the next one; 1 by default.")
    ] = None,
    clock: Annotated[str | None, Option(metavar="sim|wall", help=_CLOCK)] = None,
    costs: Annotated[str | None, Option(metavar="TABLE", help=_COSTS)] = None,
    slowdown: Annotated[
        float | None, Option(metavar="N", help="Make every task this many times slower.")
    ] = None,
    log: Annotated[
        Path | None, Option(metavar="FILE.jsonl", help="Log the run; replay the log to repeat it.")
    ] = None,
    out: OutOption = None,
    rate: RateOption = None,
    report: ReportOption = None,
    as_json: JsonOption = False,
) -> None:
    """Plan on line, as the points are revealed one by one.

    SCENARIO may also be the .jsonl log of an earlier run, which gives that run's motion.
    """
    from olocqs.scenarios.events.event import follower_of
    from olocqs.scenarios.replay import replay

    check_out(scenario, out, rate)
    check_report(scenario, report)
    if follower_of(scenario):
        planning = {
            "workers": workers, "address": address, "look-ahead": look_ahead, "clock": clock,
            "costs": costs, "slowdown": slowdown, "log": log,
        }  # fmt: skip
        replay_follower(scenario, planning, out, rate, report, as_json)
        return
    cost_table = None if costs is None else _cost_table(costs)
    if workers is None:
        workers = scenario.limits.dof if address else min(scenario.limits.dof, cores())
    if workers > 0:
        say(f"Starting {_count(workers, 'Ray worker')} (--workers 0 plans without Ray)...")
    look_ahead, clock = 1 if look_ahead is None else look_ahead, clock or "sim"
    with scenario.named_in_errors():
        run = replay(
            scenario, workers=workers, address=address, look_ahead=look_ahead, clock=clock,
            costs=cost_table, slowdown=1.0 if slowdown is None else slowdown, log=log,
        )  # fmt: skip
    if out is not None:
        run.trajectory.save(out, rate)
    result = {
        "scenario": scenario.name,
        "method": scenario.method,
        "workers": run.workers,
        "look_ahead": look_ahead,
        "clock": clock,
        "stop_at_each": run.stop_at_each,
        "missed_deadlines": run.missed,
        "segments": run.segments,
        "improvements": run.improvements,
        **motion_result(run.trajectory, run.use, out, report),
    }
    where = _count(run.workers, "Ray worker") if run.workers else "in process"
    facts = [where, f"look-ahead {look_ahead}", f"{clock} clock"]
    if report is not None:
        from olocqs._report.runs import replayed

        write_report(report, replayed(scenario, run, facts))
    title = f"{scenario.name}: {scenario.method}, {', '.join(facts)}"
    written = [f"\nWrote {file}" for file in (out, log, report) if file]
    show(result, [title, "", *_lines(run), *written], as_json)


def _lines(run: Replay) -> Iterator[str]:
    rows = [
        (
            row.point or "start",
            _seconds(row.t_travel),
            _t_exec(row.t_exec),
            _seconds(row.slack) + " (missed)" * bool(row.missed),
            *(("-",) * 3 if row.t_exec is None else (row.phases, _pruned(row), row.workers)),
        )
        for row in run.segments
    ]
    yield table(_HEADINGS, rows)
    yield from _improvement_lines(run.improvements)
    duration, stopping = run.trajectory.duration, run.stop_at_each
    beside = f", against {stopping:.3f} s when stopping at every point" if stopping >= 0 else ""
    yield f"\nTravel time {duration:.3f} s{beside}"
    yield f"Missed deadlines: {run.missed}"
    yield from limit_use_lines(run.use, run.trajectory.joint_names)


def _improvement_lines(attempts: Sequence[Improvement]) -> Iterator[str]:
    if not attempts:
        return
    rows = [
        (
            _seconds(one.time),
            one.point or "start",
            _t_exec(one.t_exec),
            one.phases,
            ", ".join("master" if worker < 0 else f"worker {worker + 1}" for worker in one.ran_on),
            _seconds(one.gain) if one.outcome == "committed" else f"none ({one.outcome})",
        )
        for one in attempts
    ]
    yield "\n" + table(_IMPROVEMENT_HEADINGS, rows)
    gains = [one.gain for one in attempts if one.outcome == "committed"]
    yield f"{_count(len(gains), 'improvement')} gained {sum(gains):.3f} s"


def _from_log(
    source: str, out: Path | None, rate: float | None, report: Path | None, as_json: bool
) -> None:
    from olocqs.farm.log.reader import read_log
    from olocqs.planners.verify import limit_use
    from olocqs.scenarios.replay_result import improvements
    from olocqs.scenarios.scenario import Scenario

    run = read_log(source)
    setup, trajectory = run.config, run.trajectory
    logged = Scenario(source, setup.limits, setup.robot, (), files=[Path(source)])
    check_out(logged, out, rate)
    check_report(logged, report)
    if report is not None:
        from olocqs._report.runs import from_log

        write_report(report, from_log(source, run))
    if out is not None:
        trajectory.save(out, rate)
    use = limit_use(trajectory, setup.limits, setup.robot)
    attempts = improvements(run.replans, trajectory)
    result = {
        "log": source,
        "method": setup.method.name,
        "improvements": attempts,
        **motion_result(trajectory, use, out, report),
    }
    how = "each exactly as logged" if run.exact else "made again from the logged points"
    lines = [
        f"Travel time {trajectory.duration:.3f} s; {_count(run.plans, 'plan')}, {how}",
        *_improvement_lines(attempts),
        *limit_use_lines(use, trajectory.joint_names),
        *(f"\nWrote {file}" for file in (out, report) if file),
    ]
    show(result, lines, as_json)


def _cost_table(source: str) -> Mapping[str, float]:
    from olocqs.icu.cost_kinds import KINDS
    from olocqs.icu.costs import Costs
    from olocqs.icu.table4 import TABLE_4
    from olocqs.scenarios.documents import read_document
    from olocqs.scenarios.scenario import errors_naming

    if source == "table4":
        return TABLE_4
    costs = read_document(source)
    if not isinstance(costs, dict):
        raise InputError(f"{source}: a cost table gives seconds for each kind, as in `check: 0.01`")
    with errors_naming(source):
        Costs(costs)
    for kind in costs:
        if kind not in KINDS:
            note(f"{source}: no work is of the kind {kind!r:.40}; the kinds are {', '.join(KINDS)}")
    return costs


def _pruned(row: Segment) -> str:
    return ", ".join(row.pruned) or "nothing"


def _t_exec(value: float | None) -> str:
    return f"{1e3 * value:.2f} ms" if value and value < 1 else _seconds(value)


def _seconds(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f} s"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
