"""`olocqs batch`."""

import contextlib
import math
import os
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from olocqs._cli.options import JsonOption
from olocqs._cli.printing import say, show
from olocqs._cli.scenario_input import takes_overrides
from olocqs._cores import cores
from olocqs.farm.progress import progress_shown
from olocqs.trajectory.errors import InputError

if TYPE_CHECKING:
    from olocqs.scenarios.arm import Overrides
    from olocqs.scenarios.batch.jobs import Job

_SOURCES = "Scenario files, waypoint tables, bundled names, and folders of such files."
_WORKERS = "Ray workers; 0 plans in process. By default one for each core of this machine."
_TIMEOUT = "The longest that one scenario may take on a worker, compilation included."
_FAILURES_SHOWN = 10


@takes_overrides
def command(
    overrides: Overrides,
    sources: Annotated[list[str], Argument(metavar="SCENARIO...", help=_SOURCES)],
    out: Annotated[Path, Option(metavar="FILE.csv", help="One row for each scenario.")] = Path(
        "results.csv"
    ),
    motions: Annotated[
        Path | None, Option(metavar="FOLDER", help="Save each trajectory here, as JSON.")
    ] = None,
    workers: Annotated[int | None, Option(metavar="N", help=_WORKERS)] = None,
    address: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Join this Ray cluster.")
    ] = None,
    timeout: Annotated[float, Option(metavar="SECONDS", help=_TIMEOUT)] = 600.0,
    as_json: JsonOption = False,
) -> None:
    """Plan many scenarios, over Ray workers.

    Run it again to resume: a scenario with a good row in --out is skipped, unless it has changed.
    """
    from olocqs.farm.cluster.sharing import check_farm
    from olocqs.scenarios.batch.jobs import OK
    from olocqs.scenarios.batch.results import Results
    from olocqs.scenarios.batch.sources import find_scenarios

    if not 0 < timeout <= math.inf:
        raise InputError(f"--timeout is {timeout:g}; it must be a time above 0, in seconds")
    check_farm(cores() if workers is None else workers, address)
    _check_overrides(overrides)
    names = find_scenarios(sources, [out, *filter(None, [motions]), *overrides.limit_files])
    counts = Counter[str]()
    with Results(out, motions) as results:
        left = results.resume(names, overrides)
        if skipped := len(names) - len(left):
            say(f"{skipped} of {len(names)} scenarios have their results in {out} already.")
        worker_count = min(cores(), len(left)) if workers is None else workers
        with (
            _planning(
                left, overrides, motions is not None, worker_count, address, timeout
            ) as parcels,
            _progress(len(names), skipped) as advance,
        ):
            began = time.perf_counter()
            for jobs in parcels:
                results.add(jobs)
                for job in jobs:
                    counts[job.status] += 1
                    if job.status != OK and counts.total() - counts[OK] <= _FAILURES_SHOWN:
                        reason = job.messages[0]
                        say(reason if reason.startswith(job.name) else f"{job.name}: {reason}")
                advance(skipped + counts.total())
            seconds = time.perf_counter() - began
    failed = counts.total() - counts[OK]
    result = {
        "scenarios": len(names),
        "planned": counts[OK],
        "skipped": skipped,
        "failed": failed,
        "workers": worker_count,
        "seconds": seconds,
        "out": out,
    }
    summary = f"Planned {counts[OK]}, failed {failed}, skipped {skipped}, in {seconds:.2f} s"
    show(result, [summary, f"Wrote {out}"], as_json)
    if failed:
        raise Exit(1)


def _check_overrides(overrides: Overrides) -> None:
    """A mistake in an option is one error, and must not cost the rows of an earlier run."""
    from olocqs.planners.registry import method_named
    from olocqs.scenarios.numbers import unit_name
    from olocqs.scenarios.robots.load import BUNDLED_ROBOTS
    from olocqs.trajectory.files.text import read_text

    method_named((overrides.method or "fastest").strip().lower())
    unit_name(overrides.units or "rad")
    for path in filter(None, [overrides.robot, *overrides.limit_files]):
        if path not in BUNDLED_ROBOTS:
            read_text(path)


@contextlib.contextmanager
def _planning(
    names: Sequence[str],
    overrides: Overrides,
    with_motions: bool,
    workers: int,
    address: str | None,
    timeout: float,
) -> Iterator[Iterator[list[Job]]]:
    """The results as they come, from a farm that is warm."""
    from olocqs.farm.cluster.sharing import open_farm
    from olocqs.scenarios.batch.jobs import Settings, load_kernels
    from olocqs.scenarios.batch.run import Batch

    if not names:
        yield iter(())
        return
    if workers:
        say(f"Starting Ray workers: {workers} (--workers 0 plans without Ray)...")
    settings = Settings(overrides, None if address else os.getcwd(), with_motions)
    method = (overrides.method or "fastest").strip().lower()
    with open_farm(workers, address) as farm:
        load_kernels(method)  # here first, or each worker would compile for itself
        farm.warm_up(method)
        yield Batch(names, settings, farm, timeout).results()


@contextlib.contextmanager
def _progress(total: int, done: int) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the number of scenarios that are over."""
    with progress_shown("Planning", lines=True) as advance:
        advance(done, total)
        try:
            yield lambda count: advance(count, total)
        except KeyboardInterrupt:
            say("The rows so far are saved; run the same command to resume.")
            raise
