"""What must hold of a search that finds its optimum, as ratios of durations on seeded problems.

A problem is the arguments of `plan`, with the limits as a dictionary. Each property yields the
durations that it compares, over those that they should not exceed; infinity for a refusal.
"""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

import olocqs
from olocqs.planners.fastest.method import METHOD
from olocqs.planners.method import Request
from olocqs.planners.verify import first_valid
from olocqs.trajectory.problem import make_problem
from olocqs.trajectory.segment_options import with_options

ARMS = (
    {"velocity": [2.0, 2.5, 3.0], "acceleration": [4.0, 8.0, 6.0], "jerk": [20.0, 60.0, 15.0]},
    {"velocity": [1.7] * 3, "acceleration": [0.8, 1.3, 1.0], "jerk": [1.0, 1.2, 0.9]},
    {"velocity": [2.2] * 3, "acceleration": [15, 7.5, 10], "jerk": [7500, 3750, 5000]},
    {"velocity": [2.0, 2.5, 3.0], "acceleration": [4.0, 8.0, 6.0]},
)
KINDS = ("sparse", "dense", "noisy", "moving", "polyline", "walk")


def problem(kind: str, seed: int, dof: int = 3) -> dict:
    """Of one of the `KINDS`, which docs/benchmarks.md describes."""
    random = np.random.default_rng(seed)
    limits = {name: np.resize(values, dof) for name, values in ARMS[seed % len(ARMS)].items()}
    given = {"limits": limits, "waypoints": np.random.default_rng(seed).uniform(-1, 1, (6, dof))}
    if kind in ("dense", "noisy"):
        angles = np.outer(shares(random, 60), random.uniform(2, 9, dof)) + random.uniform(0, 6, dof)
        given["waypoints"] = np.sin(angles).round(3 if kind == "noisy" else 16)
    if kind == "moving":
        given["start_velocity"] = random.uniform(-0.7, 0.7, dof) * limits["velocity"]
    if kind == "polyline":
        corners = random.uniform(-1, 1, (random.integers(2, 5), dof))
        legs = [
            np.linspace(start, end, int(np.linalg.norm(end - start) / 0.05) + 1, endpoint=False)
            for start, end in itertools.pairwise(corners)
        ]
        given["waypoints"] = np.vstack([*legs, corners[-1]]).round(4 if seed % 8 > 3 else 16)
    if kind == "walk":
        steps = random.uniform(-1, 1, (10, dof)) * 10 ** random.uniform(-2, 0, (10, 1))
        given["waypoints"] = steps.cumsum(axis=0)
    return given


def shares(random: np.random.Generator, count: int) -> np.ndarray:
    return np.r_[0, np.sort(random.random(count - 2)), 1]


def in_range(given: dict, seed: int) -> dict:
    """With position limits on or just beyond the outermost waypoints, and a start's braking."""
    margin = np.random.default_rng([seed, 2]).choice([0, 0.001, 0.02, 0.1])
    points = given["waypoints"]
    if "start_velocity" in given:
        start = {"waypoints": points[[0, 0]], "start_velocity": given["start_velocity"]}
        stop = plan(given["limits"], **start)
        points = np.vstack(
            (points, 1.001 * (stop(np.linspace(0, stop.duration, 200)) - points[0]) + points[0])
        )
    position = np.c_[points.min(axis=0) - margin, points.max(axis=0) + margin]
    return given | {"limits": given["limits"] | {"position": position}}


def with_moving_end(given: dict, seed: int) -> dict:
    speeds = given["limits"]["velocity"]
    shares = np.random.default_rng([seed, 3]).uniform(-0.5, 0.5, len(speeds))
    return given | {"end_velocity": shares * speeds}


def with_overshoot(given: dict, seed: int) -> dict:
    """From rest, as a moving start may need more room to brake."""
    overshoot = np.random.default_rng([seed, 4]).choice([0, 0.01, 0.1])
    return {"limits": given["limits"], "waypoints": given["waypoints"], "overshoot": overshoot}


def fitting(given: dict) -> dict:
    """In a tube, a moving start heads along the first segment, at a speed that it can turn at."""
    if "tube" not in given or "start_velocity" not in given:
        return given
    return given | {"start_velocity": 0.3 * (given["waypoints"][1] - given["waypoints"][0])}


def plan(limits: dict, tube: object = None, **given: object) -> olocqs.Trajectory:
    """As `olocqs.plan`, less its notes on noise, which plan again."""
    exact = make_problem(limits=olocqs.Limits(**limits), **given)
    request = Request(with_options(exact, tube, None, None))
    return first_valid(METHOD.solve(request), request)[1].trajectory


def duration(given: dict) -> float:
    try:
        return plan(**given).duration
    except olocqs.PlanningError:
        return math.inf


def higher_limits(given: dict) -> Iterator[float]:
    """Each limit raised by 30%, and no jerk limit."""
    limits, before = given["limits"], plan(**given).duration
    for name in [name for name in limits if name != "position"]:
        yield duration(given | {"limits": limits | {name: 1.3 * limits[name]}}) / before
    no_jerk = {name: values for name, values in limits.items() if name != "jerk"}
    yield duration(given | {"limits": no_jerk}) / before


def wider_tolerances(given: dict) -> Iterator[float]:
    return _widening(given | {"tolerance": one} for one in (0, 1e-5, 1e-3, 0.02))


def wider_tubes(given: dict) -> Iterator[float]:
    tubes = (0.001, 0.02, 0.2, 0.5, 1.0, 2.0, 10.0)
    return _widening(fitting(given | {"tube": tube}) for tube in tubes)


def overlapping_tubes(given: dict, seed: int) -> Iterator[float]:
    """Random radii on the scale of the path itself, at which its turns vanish one by one."""
    tubes = np.random.default_rng([seed, 1]).uniform(0.1, 0.7, 12) * np.ptp(given["waypoints"])
    return _widening(fitting(given | {"tube": tube}) for tube in np.sort(tubes))


def _widening(problems: Iterable[dict]) -> Iterator[float]:
    """Each against the quickest of those before it."""
    narrowest, *wider = problems
    least = plan(**narrowest).duration
    for time in map(duration, wider):
        yield time / least
        least = min(least, time)


def reversal(given: dict) -> Iterator[float]:
    """The longer of the two directions against the shorter."""
    backwards = {"limits": given["limits"], "waypoints": given["waypoints"][::-1]}
    if "start_velocity" in given:
        backwards["end_velocity"] = -given["start_velocity"]
    times = plan(**given).duration, duration(backwards)
    yield max(times) / min(times)


def resampling(given: dict, seed: int) -> Iterator[float]:
    """200 points of a plan, at random times, against that plan."""
    motion = plan(**given)
    points = motion(shares(np.random.default_rng(seed), 200) * motion.duration)
    yield duration(given | {"waypoints": points}) / motion.duration


def restarts(given: dict, count: int) -> Iterator[float]:
    """From the states of a plan at `count` even moments, against its tails.

    In a tube the first segment is a new line, so its radius is widened to hold the tail.
    """
    motion = plan(**(given := fitting(given)))
    for time in np.linspace(0.02, 0.98, count) * motion.duration:
        ahead = motion.waypoint_times > time
        points = np.vstack((motion(time), given["waypoints"][ahead]))
        state = {"waypoints": points, "start_velocity": motion(time, 1)}
        if "jerk" in given["limits"]:
            state["start_acceleration"] = motion(time, 2)
        if "tube" in given:
            tail = motion(np.linspace(time, motion.waypoint_times[ahead][0], 300)) - points[0]
            line = points[1] - points[0]
            across = tail - np.outer((tail @ line / (line @ line)).clip(0, 1), line)
            first = max(given["tube"], 1.02 * np.linalg.norm(across, axis=1).max())
            state["tube"] = np.r_[first, np.full(len(points) - 2, given["tube"])]
        yield duration(given | state) / (motion.duration - time)
