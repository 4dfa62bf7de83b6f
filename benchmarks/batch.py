"""`olocqs batch` on 1,000 scenario files, once warm: in process, and on 1 and 2 Ray workers.

python benchmarks/batch.py
"""

import contextlib
import json
import resource
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from _harness import figure, print_table

from olocqs.farm.cluster.sharing import open_farm
from olocqs.farm.workers import Farm
from olocqs.scenarios.arm import Overrides
from olocqs.scenarios.batch.jobs import OK, Settings, load_kernels
from olocqs.scenarios.batch.results import Results
from olocqs.scenarios.batch.run import Batch
from olocqs.scenarios.batch.sources import find_scenarios

SCENARIOS, RUNS = 1000, 5


def write_scenarios(folder: Path) -> None:
    """Six joints and eight points, as in the PUMA 560 case."""
    random = np.random.default_rng(0)
    for number in range(SCENARIOS):
        ranges = {"velocity": (1, 3), "acceleration": (2, 10), "jerk": (10, 100)}
        scenario = {
            "limits": {name: random.uniform(*span, 6).tolist() for name, span in ranges.items()},
            "waypoints": random.uniform(-2, 2, (8, 6)).tolist(),
        }
        (folder / f"{number:04}.json").write_text(json.dumps(scenario))


def measure(folder: Path, farm: Farm) -> tuple[float, float]:
    """Wall time from the list of names to the last row on disk, and this process's CPU time [s]."""
    out = folder / "results.csv"
    out.unlink(missing_ok=True)
    with Results(out) as results:
        names = results.resume(find_scenarios([str(folder)], [out]), Overrides())
        batch = Batch(names, Settings(Overrides(), str(folder), False), farm, 600.0)
        began, used, planned = time.perf_counter(), cpu_time(), 0
        for jobs in batch.results():
            results.add(jobs)
            planned += sum(job.status == OK for job in jobs)
        if planned != SCENARIOS:
            raise SystemExit(f"only {planned} scenarios were planned")
        return time.perf_counter() - began, cpu_time() - used


def cpu_time() -> float:
    return sum(resource.getrusage(resource.RUSAGE_SELF)[:2])


def main() -> None:
    load_kernels("fastest")
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        write_scenarios(Path(name))
        farms = [stack.enter_context(open_farm(workers)) for workers in (0, 1, 2)]
        for farm in farms:
            farm.warm_up("fastest")
        turns = [[measure(Path(name), farm) for farm in farms] for _ in range(RUNS)]
    medians = [
        [statistics.median(column) for column in zip(*runs, strict=True)]
        for runs in zip(*turns, strict=True)
    ]
    rows = [
        (workers, figure(wall), f"{medians[1][0] / wall:.2f}×", f"{cpu / wall:.0%}")
        for workers, (wall, cpu) in enumerate(medians)
    ]
    headings = ("workers", "seconds", "against 1 worker", "parent's use of a core")
    print_table(f"Batch of {SCENARIOS:,} scenarios, median of {RUNS}", headings, rows)


if __name__ == "__main__":
    main()
