"""The equivalents of Figures 9 to 16 of Zalzala and Morris (1988), in degrees as there."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from olocqs.planners.olocqs1988.candidates import candidate_spline, quickest_pair
from olocqs.planners.olocqs1988.joint_problem import HERE
from olocqs.planners.olocqs1988.pairs import Pair
from olocqs.planners.olocqs1988.splines import interval_start
from olocqs.scenarios.experiments.charts import COLOURS, new_figure, save
from olocqs.scenarios.experiments.table3 import Results, printed_states, printed_times
from olocqs.scenarios.experiments.traces import Trace
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.limits import limit_table
from olocqs.trajectory.pieces import AxisState, advanced
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.trajectory import Trajectory

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_QUANTITIES = ("position [°]", "velocity [°/s]", "acceleration [°/s²]", "jerk [°/s³]")
_CUBIC, _BRIDGE = COLOURS["olocqs1988"], "#009e73"
_SAMPLES = 2000


def write_figures(
    folder: Path, problem: Problem, results: Results, traces: Sequence[Trace]
) -> Iterator[Path]:
    """Write each image in turn."""
    yield save(_search_figure(traces[0]), folder / "figure09-search.png")
    yield save(
        _segments_figure(problem, results.repaired, traces), folder / "figure10-segments.png"
    )
    for joint in range(problem.limits.dof):
        name = f"figure{11 + joint}-joint{joint + 1}.png"
        yield save(_joint_figure(problem, results, joint), folder / name)


def _search_figure(trace: Trace) -> Figure:
    kind, joint_problem, climb = (
        trace.search.kind,
        trace.search.joint_problems[0],
        trace.search.climbs[0],
    )
    figure, grid = new_figure("Figure 9. The via-point search: joint 1, first segment", 1, 3)
    fitted, optimised, judged = grid[0]
    for shift, runs_on in itertools.product(climb.tried, (False, True)):
        best = shift == climb.best
        style = {"color": _CUBIC if best else "0.6", "lw": 2.2 if best else 0.8, "zorder": 2 + best}
        spline = candidate_spline(kind, joint_problem, shift, runs_on)
        knots = np.r_[0.0, np.cumsum(spline.lengths)]
        for interval, length in enumerate(spline.lengths):
            p, v, a, jerk = interval_start(spline, interval)
            _draw_cubic(
                fitted, knots[interval], (p + joint_problem[HERE], v, a), jerk, length, style
            )
        _draw_pair(optimised, quickest_pair(kind, joint_problem, spline), style)
    for axes in (fitted, optimised):
        axes.axhline(
            math.degrees(joint_problem[HERE]), color="k", ls=":", lw=1, label="look-ahead point"
        )
    fitted.set(
        title="(a) Splines as fitted, with both end velocities",
        xlabel="time [s]",
        ylabel=_QUANTITIES[0],
    )
    fitted.legend(loc="lower right")
    optimised.set(title="(b) Contracted and scaled", xlabel="time from the look-ahead point [s]")
    judged.plot(np.degrees(list(climb.tried)), list(climb.tried.values()), "o", color="0.6", ms=4)
    judged.plot(math.degrees(climb.best), climb.time, "o", color=_CUBIC, label="the optimum")
    judged.set(title="(c) Their times", xlabel="shift of the via-points [°]")
    judged.set_ylabel("time to rest on the next point [s]")
    judged.legend()
    return figure


def _draw_pair(axes: Any, pair: Pair, style: dict[str, Any]) -> None:
    _draw_cubic(axes, 0.0, pair[:3], pair.jerk_before, -pair.before, style)
    _draw_cubic(axes, 0.0, pair[:3], pair.jerk_after, pair.after, style)


def _draw_cubic(
    axes: Any, time: float, state: AxisState, jerk: float, length: float, style: dict[str, Any]
) -> None:
    times = np.linspace(0, length, 40)
    axes.plot(time + times, np.degrees([advanced(state, jerk, t)[0] for t in times]), **style)


def _segments_figure(problem: Problem, motion: Trajectory, traces: Sequence[Trace]) -> Figure:
    title = "Figure 10. The first two segments of joint 1"
    figure, grid = new_figure(title, 3, 1, sharex=True)
    passes, ended = motion.waypoint_times[:3], 0.0
    for time, trace in zip(passes[1:], traces, strict=True):
        pair = trace.made.inward.pairs[0]
        parts = (
            ("bridge", _BRIDGE, "--", np.linspace(ended, time - pair.before, 300)),
            ("cubics", _CUBIC, "-", np.linspace(time - pair.before, time + pair.after, 300)),
        )
        for label, colour, dashes, times in parts:
            for order, axes in enumerate(grid[:, 0]):
                values = np.degrees(motion(times, order)[:, 0])
                axes.plot(times, values, dashes, color=colour, lw=2, label=None if ended else label)
                axes.set_ylabel(_QUANTITIES[order])
        ended = time + pair.after
    grid[0, 0].plot(passes, np.degrees(problem.waypoints[:3, 0]), "ko", label="look-ahead points")
    grid[0, 0].legend()
    grid[2, 0].set_xlabel("time [s]")
    return figure


def _joint_figure(problem: Problem, results: Results, joint: int) -> Figure:
    title = f"Figure {11 + joint}. Joint {joint + 1}; dotted lines are its limits"
    figure, grid = new_figure(title, 4, 3, sharex="col")
    printed, points = results.printed, np.degrees(problem.waypoints[:, joint])
    times = printed_times(printed, printed.arrivals.max() / _SAMPLES)
    states = printed_states(printed, joint, times)
    _draw_column(grid[:, 0], times, states, "printed", "As printed: not a valid motion")
    grid[0, 0].plot(printed.arrivals[:, joint], points, "ko", ms=4)
    columns = (("olocqs1988", results.repaired), ("fastest", results.fastest))
    for column, (name, motion) in enumerate(columns, 1):
        times = np.linspace(0, motion.duration, _SAMPLES)
        states = np.array([motion(times, order)[:, joint] for order in range(4)])
        _draw_column(grid[:, column], times, states, name, f"{name}: {motion.duration:.3f} s")
        grid[0, column].plot(motion.waypoint_times, points, "ko", ms=4)
    for order, row in enumerate(grid):
        row[0].set_ylabel(_QUANTITIES[order])
        if order:
            _draw_limit(row, math.degrees(limit_table(problem.limits)[order - 1, joint]))
    return figure


def _draw_column(column: Any, times: Floats, states: Floats, name: str, title: str) -> None:
    for axes, values in zip(column, np.degrees(states), strict=True):
        axes.plot(times, values, color=COLOURS[name], lw=1.3)
    column[0].set_title(title)
    column[-1].set_xlabel("time [s]")


def _draw_limit(row: Any, limit: float) -> None:
    """The printed arithmetic gets a wider scale, and says how far beyond even that it goes."""
    peak = np.abs(row[0].lines[0].get_ydata()).max() / limit
    if peak > 1:
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85}
        words = f"peak: {peak:.3g} × the limit"
        row[0].text(0.98, 0.95, words, ha="right", va="top", transform=row[0].transAxes, bbox=box)
    for axes, scale in zip(row, (3.0, 1.15, 1.15), strict=True):
        axes.set_ylim(-scale * limit, scale * limit)
        for level in (-limit, limit):
            axes.axhline(level, color="k", ls=":", lw=1)
