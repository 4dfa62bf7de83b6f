"""`olocqs reproduce`: the 1988 paper's tables and figures, beside ours."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from olocqs._cli import printing
from olocqs._cli.options import JsonOption

if TYPE_CHECKING:
    from olocqs.scenarios.experiments.table3 import Table3
    from olocqs.scenarios.experiments.table5 import Table5


def command(
    out: Annotated[Path, Option("--out", metavar="FOLDER", help="Where the figures go.")] = Path(
        "olocqs-reproduce"
    ),
    as_json: JsonOption = False,
) -> None:
    """Recompute the 1988 paper's tables and figures.

    It shows three results for the PUMA 560 case: the paper's arithmetic as printed, which breaks
    the limits; the repaired method, olocqs1988; and the default method, fastest.
    """
    from olocqs.planners.method import Request
    from olocqs.scenarios.experiments.charts import make_folder
    from olocqs.scenarios.experiments.paper_figures import write_figures
    from olocqs.scenarios.experiments.table3 import table_3, three_results
    from olocqs.scenarios.experiments.table5 import table_5
    from olocqs.scenarios.experiments.traces import trace
    from olocqs.scenarios.load import load_scenario
    from olocqs.trajectory.problem import make_problem

    make_folder(out)
    case = load_scenario("puma560")
    problem, robot = make_problem(case.waypoints, case.limits), case.robot
    assert robot is not None
    results, request = three_results(problem, robot), Request(problem, robot)
    times, searches = table_3(problem, robot, results), table_5(request)
    printing.say(f"drawing Figures 9 to 16 in {out}")
    figures = list(write_figures(out, problem, results, trace(request)))
    lines = [
        *_time_lines(times),
        *_limit_lines(times),
        *_search_lines(searches),
        f"Figures 9 to 16 are in {out}",
    ]
    printing.show({"table_3": times, "table_5": searches, "figures": figures}, lines, as_json)


def _time_lines(table: Table3) -> Iterator[str]:
    columns = table.segment_times
    names = [(*name.split("_"), "")[:2] for name in columns]
    rows = [["segment", *(stage for _, stage in names)]]
    for row in range(max(map(len, columns.values()))):
        cells = [f"{times[row]:.3f}" if row < len(times) else "" for times in columns.values()]
        rows.append([str(row + 1), *cells])
    rows.append(["total", *(f"{times.sum():.3f}" for times in columns.values())])
    yield "Table 3. Segment times [s], before (original) and after (minimum) the search\n"
    yield printing.table(["", *(source for source, _ in names)], rows)
    joint = int(table.joint_bounds.argmax())
    yield f"\nStopping at each point takes {table.stop_at_each:.3f} s."
    yield f"The paper claims {table.claimed} s, which no motion within its Table 2 can reach:"
    yield (
        f"joint {joint + 1} needs {table.joint_bounds[joint]:.2f} s "
        "by its velocity and acceleration limits alone.\n"
    )


def _limit_lines(table: Table3) -> Iterator[str]:
    limits = list(table.limit_use["printed"])
    rows = [
        [result, *(f"{use[name].max():.3g} (joint {use[name].argmax() + 1})" for name in limits)]
        for result, use in table.limit_use.items()
    ]
    yield "Peak use of each limit; above 1 breaks it\n"
    yield printing.table(["", *limits], rows)
    jump, outside, late = (values.max() for values in table.printed_faults.values())
    yield "\nThe printed arithmetic gives no usable trajectory. Besides these peaks:"
    yield f"  acceleration jumps by up to {jump:.3g} times its limit"
    if outside > 0:
        yield f"  a joint leaves its range by {math.degrees(outside):.3g} degrees"
    yield f"  the joints pass the same point up to {late:.3g} s apart\n"


def _search_lines(table: Table5) -> Iterator[str]:
    from olocqs.icu.table4 import TABLE_4

    each = TABLE_4["spline"]

    def cell(history: Sequence[int]) -> str:
        return f"{'+'.join(map(str, history))} = {sum(history)}"

    headings = ["joint", "paper's search", "paper's ICU", "our ICU", "our search", "our ICU"]
    rows = [[joint, *map(cell, row)] for joint, row in enumerate(zip(*table[1:], strict=True), 1)]
    rows.append(["longest", *(f"{max(map(sum, column)) * each:.3f} s" for column in table[1:])])
    yield (
        f"Table 5. Candidates by phase for segment 2, at {each * 1000:g} ms each (Table 4), "
        f"within {table.budget} s\n"
    )
    yield printing.table(headings, rows) + "\n"
