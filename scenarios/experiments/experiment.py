"""What a scaling experiment is, and how its trials are repeated, summed up and saved."""

import csv
import io
import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from olocqs.scenarios.experiments.charts import COLOURS, new_figure, save
from olocqs.trajectory.files.atomic import write_atomically

METHODS = ("fastest", "olocqs1988")
MEASURED, MODELLED = "measured", "modelled"

# Each quantity's CSV column, and its label on a plot.
LABELS = {
    "travel_s": "travel time [s]",
    "travel_over_stopping": "travel time over stopping at each point",
    "planning_s": "planning time [s]",
    "tasks": "tasks run",
    "missed": "missed deadlines",
    "round_s": "time for one round [s]",
}
_OTHER_COLOURS = ("black", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_LINEAR_RANGE = 4  # times that span a greater ratio get a logarithmic axis


class Trial(NamedTuple):
    """One point of a curve: `run` gives a value for each quantity."""

    series: str
    x: float
    run: Callable[[], Mapping[str, float]]
    source: str = MEASURED


class Spread(NamedTuple):
    median: float
    least: float
    most: float


class Point(NamedTuple):
    """A trial's repeats, summed up."""

    series: str
    source: str
    x: float
    values: dict[str, Spread]


class Finding(NamedTuple):
    """A figure drawn from a whole experiment; `value` is None if it is not to be found there."""

    name: str
    value: float | None
    words: str


class Experiment(NamedTuple):
    """Trials over one variable, which is `x` in the CSV file and `x_label` on the plot.

    Attributes:
        marks: values of x to point out on the plot, by label.
        stopping: the travel time when stopping at each point [s], to draw for comparison.
    """

    title: str
    x: str
    x_label: str
    trials: Sequence[Trial]
    log_x: bool = False
    findings: Callable[[Sequence[Point]], list[Finding]] = lambda points: []
    marks: Mapping[str, float] = {}
    stopping: float | None = None


Runs = list[list[Mapping[str, float]]]  # by trial, then by repeat


def run_trials(experiment: Experiment, repeats: int, step: Callable[[], object]) -> Runs:
    """Repeats are interleaved, so that a slow spell of the machine touches every trial alike."""
    runs: Runs = [[] for _ in experiment.trials]
    for _ in range(repeats):
        for trial, own in zip(experiment.trials, runs, strict=True):
            own.append(trial.run())
            step()
    return runs


def summed_up(experiment: Experiment, runs: Runs) -> list[Point]:
    points = []
    for trial, own in zip(experiment.trials, runs, strict=True):
        columns = {name: [run[name] for run in own] for name in own[0]}
        values = {name: Spread(statistics.median(v), min(v), max(v)) for name, v in columns.items()}
        points.append(Point(trial.series, trial.source, trial.x, values))
    return points


def write_csv(path: Path, experiment: Experiment, runs: Runs) -> Path:
    """One row for each run."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["series", "source", experiment.x, "repeat", *runs[0][0]])
    for trial, own in zip(experiment.trials, runs, strict=True):
        for repeat, run in enumerate(own, 1):
            writer.writerow([trial.series, trial.source, trial.x, repeat, *run.values()])
    write_atomically(path, text.getvalue())
    return path


def write_plot(path: Path, experiment: Experiment, points: Sequence[Point]) -> Path:
    """Medians, in bands from the least to the greatest. Modelled curves are dashed."""
    names = list(points[0].values)
    figure, grid = new_figure(experiment.title, 1, len(names))
    for axes, name in zip(grid[0], names, strict=True):
        axes.set_prop_cycle(color=_OTHER_COLOURS)
        for (series, source), curve in _curves(points):
            xs = [point.x for point in curve]
            median, least, most = zip(*(point.values[name] for point in curve), strict=True)
            style = "o-" if source == MEASURED else "x--"
            label = series if source == MEASURED else f"{series}, {source}"
            colour = COLOURS.get(series)
            (line,) = axes.plot(xs, median, style, ms=4, color=colour, label=label)
            axes.fill_between(xs, least, most, color=line.get_color(), alpha=0.15, lw=0)
        for label, x in experiment.marks.items():
            axes.axvline(x, ls=":", color=COLOURS.get(label.split()[0], "k"), label=label)
        if name == "travel_s" and experiment.stopping:
            axes.axhline(experiment.stopping, ls=":", color="k", label="stopping at each point")
        axes.set(xlabel=experiment.x_label, ylabel=LABELS[name])
        _set_scales(axes, experiment, name, points)
    grid[0, 0].legend(fontsize="small")
    return save(figure, path)


def _curves(points: Sequence[Point]) -> Iterator[tuple[tuple[str, str], list[Point]]]:
    for key in dict.fromkeys((point.series, point.source) for point in points):
        yield key, [point for point in points if (point.series, point.source) == key]


def _set_scales(axes: Any, experiment: Experiment, name: str, points: Sequence[Point]) -> None:
    xs, ys = sorted({p.x for p in points}), [y for p in points for y in p.values[name]]
    if name.endswith("_s") and max(ys) > _LINEAR_RANGE * min(ys):
        axes.set_yscale("log")
    elif name == "missed":
        axes.set_ylim(-0.1, max(*ys, 1) + 0.1)
    if experiment.log_x and xs[0] == 0:
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.set_xlim(-0.3, 1.2 * xs[-1])
    elif experiment.log_x:
        axes.set_xscale("log")
    if all(isinstance(x, int) for x in xs):
        axes.set_xticks(xs, [str(x) for x in xs])
        axes.set_xticks([], minor=True)
