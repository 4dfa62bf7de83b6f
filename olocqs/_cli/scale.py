"""`olocqs scale`: the scaling experiments."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from olocqs._cli import printing
from olocqs._cli.options import JsonOption
from olocqs._cores import cores
from olocqs.trajectory.errors import InputError

if TYPE_CHECKING:
    from olocqs.scenarios.experiments.experiment import Experiment, Point, Runs, Spread

_ON_SEARCH = ("joints", "phases", "candidates", "look-ahead", "budget")
_ON_FARM = ("workers", "table4", "task-size", "arms")
_UNDER_TORQUE = ("torque", "long-path")
_NAMES = _ON_SEARCH + _ON_FARM + _UNDER_TORQUE
_MOST_WORKERS = 36


def command(
    names: Annotated[
        list[str] | None,
        Argument(metavar="[EXPERIMENT]...", help=f"Any of {', '.join(_NAMES)}; all by default."),
    ] = None,
    out: Annotated[
        Path, Option("--out", metavar="FOLDER", help="Where the CSV files and plots go.")
    ] = Path("olocqs-scale"),
    repeats: Annotated[int, Option(metavar="N", min=1, help="Runs of each point.")] = 3,
    workers: Annotated[
        int | None,
        Option(metavar="N", min=1, help="The most real Ray workers; one for each core by default."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Run the scaling experiments, to CSV files and plots.

    Most compare fastest and olocqs1988. The workers, task-size, arms, torque and long-path
    experiments start a private Ray. Worker counts beyond the real ones are modelled, and
    labelled so.
    """
    for name in names or ():
        if name not in _NAMES:
            raise InputError(f"there is no experiment {name!r}; choose from {', '.join(_NAMES)}")
    from olocqs.scenarios.experiments import experiment as runner
    from olocqs.scenarios.experiments import farm_scaling, search_scaling, torque_scaling
    from olocqs.scenarios.experiments.charts import make_folder
    from olocqs.scenarios.experiments.testbed import Testbed

    make_folder(out)
    if hasattr(os, "getloadavg") and (load := os.getloadavg()[0]) > cores():
        printing.note(f"this machine is busy (load {load:.1f}), which will distort the timings")
    results: dict[str, Any] = {}
    lines: list[str] = []
    with Testbed(workers or min(cores(), _MOST_WORKERS)) as testbed:
        for name in dict.fromkeys(names or _NAMES):
            on_workers = farm_scaling if name in _ON_FARM else torque_scaling
            module = search_scaling if name in _ON_SEARCH else on_workers
            printing.say(f"experiment: {name}")
            experiment: Experiment = getattr(module, name.replace("-", "_"))(testbed)
            runs = _run_with_progress(experiment, repeats)
            points = runner.summed_up(experiment, runs)
            findings = experiment.findings(points)
            results[name] = {
                "points": points,
                "findings": {finding.name: finding.value for finding in findings},
                "csv": runner.write_csv(out / f"{name}.csv", experiment, runs),
                "plot": runner.write_plot(out / f"{name}.png", experiment, points),
            }
            lines += [*_lines(experiment, points), *(finding.words for finding in findings), ""]
    lines.append(f"Medians of {repeats} (least to most). The CSV files and plots are in {out}")
    printing.show({"repeats": repeats, "experiments": results}, lines, as_json)


def _run_with_progress(experiment: Experiment, repeats: int) -> Runs:
    """The bar is redrawn between trials only, since a drawing thread would disturb their times."""
    from rich.console import Console
    from rich.progress import Progress

    from olocqs.scenarios.experiments.experiment import run_trials

    console = Console(stderr=True)
    hidden = not console.is_terminal
    with Progress(console=console, auto_refresh=False, transient=True, disable=hidden) as progress:
        bar = progress.add_task("", total=len(experiment.trials) * repeats)
        return run_trials(
            experiment, repeats, lambda: progress.update(bar, advance=1, refresh=True)
        )


def _lines(experiment: Experiment, points: Sequence[Point]) -> Iterator[str]:
    rows = [[p.series, p.source, f"{p.x:g}", *map(_cell, p.values.values())] for p in points]
    yield experiment.title
    yield printing.table(["", "", experiment.x, *points[0].values], rows, left=2)


def _cell(spread: Spread) -> str:
    median, least, most = (f"{value:.4g}" for value in spread)
    return median if least == most else f"{median} ({least} to {most})"
