"""Memory over a long stream of points.

python benchmarks/stream.py [POINTS]
"""

import resource
import sys

import numpy as np

import olocqs
from olocqs.scenarios.load import load_scenario
from olocqs.trajectory.arrays import Floats

LIMITS = load_scenario("puma560").limits.replace(torque=None)


def points(count: int, seed: int = 0) -> Floats:
    assert LIMITS.position is not None
    lower, upper = LIMITS.position.T
    return np.random.default_rng(seed).uniform(0.5 * lower, 0.5 * upper, (count, LIMITS.dof))


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def stream(count: int) -> None:
    print("points    arm's clock  peak memory")
    with olocqs.Generator(LIMITS, np.zeros(6), cycle=0.25, background=False) as generator:
        for part in range(10):
            for number, row in enumerate(points(count // 10, part), part * (count // 10)):
                generator.push(row)
                while (state := generator.step()).passed < number:
                    pass
            print(f"{number + 1:7}  {state.time:10.0f} s  {peak_megabytes():8.1f} MB", flush=True)


if __name__ == "__main__":
    stream(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
