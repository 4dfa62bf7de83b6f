"""`Trajectory.plot`."""

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from olocqs.trajectory.curve import Curve
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import Limits, for_joints
from olocqs.trajectory.polylines import polyline, sample_times

_QUANTITIES = ("position", "velocity", "acceleration", "jerk")
_UNITS = ("rad or m", "rad/s or m/s", "rad/s² or m/s²", "rad/s³ or m/s³")
_POINTS_A_BATCH = 10_000
_MOST_MARKED_WAYPOINTS = 100


class _ShownOnce(Figure):
    def _repr_html_(self) -> None:
        """A notebook shows a cell's value, and then each figure that is still open."""
        pyplot.close(self)


def plot_trajectory(trajectory: Curve, limits: Limits | None) -> Figure:
    if limits is not None and not isinstance(limits, Limits):
        raise InputError(f"expected olocqs.Limits, such as robot.limits, not {limits!r:.80}")
    limits = for_joints(limits, trajectory.dof)
    if limits is not None and limits.dof != trajectory.dof:
        raise InputError(f"limits are for {limits.dof} joints, but the motion has {trajectory.dof}")
    figure = pyplot.figure(figsize=(9, 8), layout="constrained", FigureClass=_ShownOnce)
    panels = figure.subplots(len(_QUANTITIES), sharex=True)
    for order, panel in enumerate(panels):
        _draw_curves(panel, trajectory, order)
        if limits is not None:
            _draw_limits(panel, limits, _QUANTITIES[order])
    names = [name.replace("$", r"\$") for name in trajectory.joint_names]  # or they are formulas
    figure.legend(
        panels[0].lines[: trajectory.dof], names, loc="outside right upper", frameon=False
    )
    _draw_waypoints(list(panels), trajectory)
    panels[0].set_title(f"Travel time {trajectory.duration:.6g} s", loc="left")
    panels[-1].set_xlabel("time [s]")
    figure.align_ylabels()
    return figure


def _draw_curves(panel: Axes, trajectory: Curve, order: int) -> None:
    batches = [
        [polyline(times, values, _POINTS_A_BATCH) for values in trajectory(times, order).T]
        for times in sample_times(trajectory)
    ]
    for joint, parts in enumerate(zip(*batches, strict=True)):
        panel.plot(*np.hstack(parts), color=f"C{joint}", linewidth=1.3)
    panel.set_ylabel(f"{_QUANTITIES[order]}\n[{_UNITS[order]}]")
    panel.spines[["top", "right"]].set_visible(False)
    panel.margins(x=0.005)


def _draw_limits(panel: Axes, limits: Limits, quantity: str) -> None:
    if (bounds := getattr(limits, quantity)) is None:
        return
    for joint, pair in enumerate(bounds if bounds.ndim == 2 else np.c_[-bounds, bounds]):
        for bound in pair[np.isfinite(pair)]:
            panel.axhline(bound, color=f"C{joint}", linewidth=0.7, linestyle="--", alpha=0.6)


def _draw_waypoints(panels: list[Axes], trajectory: Curve) -> None:
    times = trajectory.waypoint_times
    few = len(times) <= _MOST_MARKED_WAYPOINTS
    for joint, positions in enumerate(trajectory(times).T):
        panels[0].plot(times, positions, "o", color=f"C{joint}", markersize=4 if few else 1)
    for panel in panels if few else ():
        across = panel.get_xaxis_transform()
        panel.vlines(times, 0, 1, transform=across, color="0.88", linewidth=0.8, zorder=0)
