"""On-line travel time under torque limits, beside the off-line one, on both clocks.

python benchmarks/improvement.py [--workers N] [--clock sim|wall] [SCENARIO ...]

It exits with 1 if a run misses a target: within 10% of off line with one point of look-ahead and 5%
with ten, no missed deadline, and the p99.9 of `step` under a fifth of the cycle.
"""

import argparse
import contextlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
from _harness import duration, print_table

from olocqs.farm.cluster.sharing import open_farm
from olocqs.farm.offline import plan_with
from olocqs.farm.playback.player import Player
from olocqs.farm.workers import Farm
from olocqs.scenarios.load import load_scenario
from olocqs.scenarios.replay import CYCLE, replay

MOST_LOSS = {1: 0.10, 10: 0.05}  # by look-ahead, of the off-line travel time
HEADINGS = (
    "Scenario", "Clock", "Look-ahead", "On line", "Off line", "Loss", "Stopping", "Gained",
    "Missed", "`step` p99.9", "Holds",
)  # fmt: skip


@contextlib.contextmanager
def timed_steps() -> Iterator[list[float]]:
    step, seconds = Player.step, []

    def timed(player: Player) -> object:
        began = time.perf_counter()
        state = step(player)
        seconds.append(time.perf_counter() - began)
        return state

    with mock.patch.object(Player, "step", timed):
        yield seconds


def rows(source: str, clocks: list[str], farm: Farm) -> Iterator[tuple[object, ...]]:
    scenario = load_scenario(source)
    off_line = plan_with(scenario.setup(), scenario.waypoints).duration
    for clock in clocks:
        for look_ahead, most in MOST_LOSS.items():
            with timed_steps() as steps:
                run = replay(scenario, farm=farm, clock=clock, look_ahead=look_ahead)
            on_line, step = run.trajectory.duration, np.percentile(steps or 0.0, 99.9)
            loss, gained = on_line / off_line - 1, sum(one.gain for one in run.improvements)
            holds = loss <= most and not run.missed and step < CYCLE / 5
            yield (
                Path(source).stem, clock, look_ahead, f"{on_line:.3f} s", f"{off_line:.3f} s",
                f"{loss:.1%}", f"{run.stop_at_each:.3f} s", f"{gained:.3f} s", run.missed,
                duration(step) if steps else "", "yes" if holds else "NO",
            )  # fmt: skip


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=["puma560-torque"])
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--clock", choices=["sim", "wall"])
    given = parser.parse_args()
    clocks = [given.clock] if given.clock else ["sim", "wall"]
    with open_farm(given.workers) as farm:
        table = [row for source in given.scenarios for row in rows(source, clocks, farm)]
    print_table(f"Improvement on {given.workers} workers", HEADINGS, table)
    return all(row[-1] == "yes" for row in table)


if __name__ == "__main__":
    sys.exit(not main())
