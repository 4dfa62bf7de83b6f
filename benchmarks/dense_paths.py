"""Many close points on a smooth curve, beside 100 exact points on the same curve.

python benchmarks/dense_paths.py
"""

import time

import numpy as np
from _harness import figure, print_table

import olocqs

LIMITS = olocqs.Limits(velocity=[3] * 6, acceleration=8, jerk=50)
CURVES = 5
CYCLE = 0.002  # [s]
# The number of points, whether they are evenly spaced, their decimals, and the tolerance.
PATHS = (
    (1000, True, 16, 0.0),
    (1000, False, 16, 0.0),
    (1000, False, 4, 0.0),
    (1000, False, 4, 1e-4),
    (1000, False, 4, 1e-3),
    (10_000, False, 4, 1e-3),
)


def curve(seed: int, count: int, even: bool) -> np.ndarray:
    random = np.random.default_rng(seed)
    frequency, phase = random.uniform((2, 0), (9, 6), (LIMITS.dof, 2)).T
    between = np.linspace(0, 1, count)[1:-1] if even else np.sort(random.random(count - 2))
    return np.sin(np.outer(np.r_[0, between, 1], frequency) + phase)


def off_line(points: np.ndarray, tolerance: float) -> np.ndarray:
    """Travel time and planning time."""
    began = time.perf_counter()
    motion = olocqs.plan(points, LIMITS, tolerance=tolerance)
    return np.array((motion.duration, time.perf_counter() - began))


def on_line(points: np.ndarray, tolerance: float) -> float:
    """The travel time, in real time, when all the points are pushed at once."""
    with olocqs.Generator(LIMITS, points[0], CYCLE, tolerance=tolerance) as generator:
        for point in points[1:]:
            generator.push(point)
        began = time.perf_counter()
        while not (state := generator.step()).idle:
            time.sleep(max(began + state.time - time.perf_counter(), 0))
    return state.time


def row(count: int, even: bool, decimals: int, tolerance: float) -> list[str]:
    paths = [curve(seed, count, even).round(decimals) for seed in range(CURVES)]
    few = np.array([off_line(curve(seed, 100, True), 0.0) for seed in range(CURVES)])
    travel, planning = (np.array([off_line(path, tolerance) for path in paths]) / few).T
    return [
        f"{count:,}, {'even' if even else 'uneven'}",
        "exact" if decimals > 15 else f"{decimals} decimals",
        f"{tolerance:g}",
        f"{np.median(travel):.2f}, {travel.max():.2f}",
        figure(np.median(planning)),
        f"{on_line(paths[0], tolerance) / few[0, 0]:.2f}",
    ]


def main() -> None:
    off_line(curve(0, 100, True), 1e-3)
    headings = ("points", "values", "tolerance", "travel: median, worst", "planning", "on line")
    print_table("As multiples of 100 exact points", headings, (row(*path) for path in PATHS))


if __name__ == "__main__":
    main()
