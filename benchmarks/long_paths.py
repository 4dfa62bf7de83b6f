"""Long paths in windows: the cost of a point, the travel time that windows cost, and two workers.

python benchmarks/long_paths.py [POINTS]
"""

import sys
import time
from collections.abc import Callable
from unittest import mock

import numpy as np
from _harness import duration, figure, print_table

import olocqs
from olocqs.planners.fastest.method import Fastest
from olocqs.scenarios.load import load_scenario

LIMITS = olocqs.Limits(velocity=[3] * 6, acceleration=8, jerk=50)
SHORT, WHOLE = 300, 3000
TORQUE_POINTS, TORQUE_WHOLE = 400, 100


def scattered(count: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(-1, 1, (count, LIMITS.dof))


def curve(count: int) -> np.ndarray:
    frequency, phase = np.random.default_rng(0).uniform((2, 0), (9, 6), (LIMITS.dof, 2)).T
    return np.sin(np.outer(np.arange(count) / 100, frequency) + phase)


def timed(*arguments: object, **options: object) -> tuple[olocqs.Trajectory, float]:
    began = time.perf_counter()
    return olocqs.plan(*arguments, **options), time.perf_counter() - began


def point_cost(points: np.ndarray) -> float:
    """Processor time for each point [s]."""
    began = time.process_time()
    olocqs.plan(points, LIMITS)
    return (time.process_time() - began) / len(points)


def travel_cost(points: np.ndarray, arm: object) -> str:
    """How much longer the motion is in windows than when the path is planned whole."""
    with mock.patch.object(Fastest, "in_windows", False):
        whole = olocqs.plan(points, arm).duration
    return f"{100 * (olocqs.plan(points, arm).duration / whole - 1):+.3f}%"


def cost_row(path: Callable[[int], np.ndarray], count: int) -> list[str]:
    """The short paths are ten parts of the long one."""
    points = path(count)
    starts = np.linspace(0, count - SHORT, 10, dtype=int)
    short = np.mean([point_cost(points[first : first + SHORT]) for first in starts])
    long = point_cost(points)
    cost = travel_cost(points[:WHOLE], LIMITS)
    return [path.__name__, duration(short), duration(long), figure(long / short), cost]


def workers_row() -> list[str]:
    robot, points = load_scenario("puma560-torque").arm, 0.7 * scattered(TORQUE_POINTS)
    cost = travel_cost(points[:TORQUE_WHOLE], robot)
    here, alone = timed(points, robot)
    olocqs.plan(points[:TORQUE_WHOLE], robot, workers=2)
    there, shared = timed(points, robot, workers=2)
    same = np.array_equal(here.coefficients, there.coefficients)
    return [duration(alone), duration(shared), figure(alone / shared), str(same), cost]


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 30_000
    olocqs.plan(scattered(SHORT), LIMITS)
    print_table(
        "Planning time for each point",
        ("path", f"{SHORT} points", f"{count:,} points", "ratio", f"travel, on {WHOLE:,}"),
        (cost_row(path, count) for path in (scattered, curve)),
    )
    print_table(
        f"{TORQUE_POINTS:,} points on which torque binds, once warm",
        ("in process", "2 workers", "speed-up", "same motion", f"travel, on {TORQUE_WHOLE}"),
        [workers_row()],
    )


if __name__ == "__main__":
    main()
