"""What the benchmarks share: planning a scenario mapping, timing calls, and Markdown tables."""

import gc
import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

import olocqs

_SLICE = 0.02  # how long one contender runs before the next has its turn [s]


class Times(NamedTuple):
    """[s]"""

    median: float
    p99: float
    worst: float

    @classmethod
    def of(cls, seconds: Sequence[float]) -> Times:
        return cls(*np.percentile(seconds, (50, 99, 100)).tolist())


def plan_scenario(scenario: dict) -> olocqs.Trajectory:
    """Plan a mapping in SI units; with a `curve`, retime that."""
    options = dict(scenario)
    points, limits, urdf = (
        options.pop("waypoints"),
        options.pop("limits"),
        options.pop("robot", None),
    )
    arm = olocqs.Limits(**limits) if urdf is None else olocqs.load_robot(urdf, limits)
    if (curve := options.pop("curve", None)) is not None:
        return olocqs.retime(curve, arm, **options)
    return olocqs.plan(points, arm, **options)


def race(calls: Sequence[Callable[[], object]], seconds: float, at_least: int = 3) -> list[Times]:
    """Time warm calls for about `seconds` each, in turns, so that all meet the same load."""
    samples: list[list[float]] = [[] for _ in calls]
    spent, clock = [0.0] * len(calls), time.perf_counter
    gc.collect()
    while waiting := [
        k for k in range(len(calls)) if spent[k] < seconds or len(samples[k]) < at_least
    ]:
        for k in waiting:
            call, own, turn = calls[k], samples[k], clock()
            while (began := clock()) < turn + _SLICE:
                call()
                own.append(clock() - began)
            spent[k] += began - turn
    return [Times.of(own) for own in samples]


def figure(value: float, digits: int = 3) -> str:
    """So many significant digits, with no exponent."""
    if value >= 10**digits:
        return f"{value:,.0f}"
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def duration(seconds: float) -> str:
    unit, size = ("µs", 1e-6) if seconds < 1e-3 else ("ms", 1e-3) if seconds < 1 else ("s", 1)
    return f"{figure(seconds / size)} {unit}"


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in (headings, ["---"] * len(headings)):
        print(f"| {' | '.join(row)} |")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
