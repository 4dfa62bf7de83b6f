"""The chart of each peer's travel time against its planning time, both relative to ours."""

import io
from pathlib import Path

from _pages import by_case
from _rows import Row, replace_file
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

JOBS = {
    "waypoints": ("o", "through waypoints"),
    "torque": ("s", "under torque"),
    "tube": ("^", "in a tube"),
    "uneven": ("v", "dense uneven points"),
    "curve": ("D", "along a curve"),
}
PEERS = {"Ruckig": "#009e73", "TOPP-RA": "#0072b2", "COPP": "#d55e00"}
HOLLOW = 0.01  # the share by which a motion with a hollow marker passes a limit


def draw(path: Path, rows: list[Row]) -> None:
    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes = figure.subplots()
    for ours, *peers in by_case(row for row in rows if row.section in JOBS).values():
        for peer in peers:
            colour = next(c for name, c in PEERS.items() if peer.planner.startswith(name))
            axes.plot(
                peer.median_s / ours.median_s,
                peer.travel_s / ours.travel_s,
                JOBS[ours.section][0],
                color=colour,
                fillstyle="none" if peer.over_by > HOLLOW else "full",
            )
    axes.axhline(1, color="0.7", linewidth=0.8, zorder=0)
    axes.axvline(1, color="0.7", linewidth=0.8, zorder=0)
    axes.plot(1, 1, "k*", markersize=13)
    axes.set(xscale="log", xlabel="planning time ÷ ours", ylabel="travel time ÷ ours")
    axes.set_yscale("log")
    lowest, highest = axes.get_ylim()
    ticks = (0.5, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2, 2.5, 3, 5, 10, 20, 50)
    axes.set_yticks([tick for tick in ticks if lowest <= tick <= highest])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    keys = [
        _key("olocqs", "*", "k", markersize=11),
        *(_key(name, "o", colour) for name, colour in PEERS.items()),
        *(_key(job, marker, "0.4") for marker, job in JOBS.values()),
        _key(f"over a limit by > {HOLLOW:.0%}", "o", "0.4", fillstyle="none"),
    ]
    figure.legend(handles=keys, loc="outside right center", frameon=False)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100)
    replace_file(path, image.getvalue())


def _key(label: str, marker: str, colour: str, **style: object) -> Line2D:
    return Line2D([], [], linestyle="", marker=marker, color=colour, label=label, **style)
