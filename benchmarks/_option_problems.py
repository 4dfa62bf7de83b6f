"""Seeded random problems with a tube, tool speed, least durations, torque limits or a curve.

Each has a solution by construction: braking stays in the tube and under the tool speed, and gravity
alone never takes all of a torque limit. A scenario with `curve` is for `retime`.
"""

import math
from random import Random

import numpy as np
from _chain import lengths, torques, urdf_file
from _problems import ENDS, AxisLimits, Problem, random_problem, stop, witness

_MOST_JOINTS = 7  # of a robot


def option_problem(seed: int) -> Problem:
    """One of `random_problem`, with one or more of `tube`, `tool_speed` and `min_duration`."""
    random = Random(f"options {seed}")
    chosen = random.sample(("tube", "tool_speed", "min_duration"), random.choice((1, 1, 2, 3)))
    problem = _arm_problem(random) if "tool_speed" in chosen else random_problem(seed)
    return _with_options(random, problem, chosen)


def torque_problem(seed: int) -> Problem:
    random = Random(f"torque {seed}")
    problem = _with_torque(random, _arm_problem(random))
    chosen = [name for name in ("tube", "tool_speed", "min_duration") if random.random() < 0.25]
    return _with_options(random, problem, chosen)


def retime_problem(seed: int) -> Problem:
    """Its curve is the spline of degree `curve` through the waypoints, at 0, 1, 2..."""
    random = Random(f"retime {seed}")
    scenario, traits = problem = _arm_problem(random)
    for key in ("tolerance", "overshoot"):
        scenario.pop(key, None)
    scenario["limits"].pop("position", None)
    scenario["curve"] = random.choice((1, 3, 3, 3))
    traits.append(f"degree {scenario['curve']}")
    if random.random() < 0.3:
        problem = _with_torque(random, problem)
    chosen = [name for name in ("tool_speed", "min_duration") if random.random() < 0.25]
    return _with_options(random, problem, chosen)


def _arm_problem(random: Random) -> Problem:
    """From rest to rest within its ranges, on a `_chain` arm."""
    while True:
        scenario, traits = problem = random_problem(random.randrange(2**32))
        dof, moves = len(scenario["waypoints"][0]), any(key in scenario for key in ENDS)
        if traits[0] == "arm" and dof <= _MOST_JOINTS and not moves:
            scenario["robot"] = urdf_file(dof)
            return problem


def _with_torque(random: Random, problem: Problem) -> Problem:
    level = np.zeros((1, len(problem.scenario["waypoints"][0])))
    holding = torques(level, level, level)[0].tolist()  # the most that gravity can take
    problem.scenario["limits"]["torque"] = [
        t * (1 + 10 ** random.uniform(-1.5, 0.5)) for t in holding
    ]
    problem.traits.append("torque")
    return problem


def _with_options(random: Random, problem: Problem, chosen: list[str]) -> Problem:
    scenario, traits = problem
    steps = np.diff(scenario["waypoints"], axis=0)

    def one_or_each(draw) -> float | list[float]:
        return draw() if random.random() < 0.6 else [draw() for _ in steps]

    if "tube" in chosen:
        size, least = float(np.linalg.norm(steps, axis=1).max()), _braking_room(scenario)
        scenario["tube"] = one_or_each(lambda: least + size * 10 ** random.uniform(-4, 0))
        scenario.pop("tolerance", None)
    if "tool_speed" in chosen:
        top = float(lengths(steps.shape[1]).sum()) * min(scenario["limits"]["velocity"])
        scenario["tool_speed"] = one_or_each(lambda: top * 10 ** random.uniform(-1.5, 0.3))
    if "min_duration" in chosen:
        usual = witness({key: scenario[key] for key in ("waypoints", "limits")})
        usual = [time if time < math.inf else 0.0 for time in usual]
        each = [time * random.choice((0, 1, 1)) * random.uniform(0.3, 3) for time in usual]
        scenario["min_duration"] = random.choice((each, sum(usual) * random.uniform(0.3, 3)))
    return Problem(scenario, traits + chosen)


def _braking_room(scenario: dict) -> float:
    """A radius about each end that holds the braking from it, or the run-up to it."""
    limits, dof = scenario["limits"], len(scenario["waypoints"][0])
    columns = (limits.get(key, [math.inf] * dof) for key in AxisLimits._fields)
    axes = list(map(AxisLimits, *columns, strict=True))
    v0, a0, v1, a1 = (np.array(scenario.get(key, [0.0] * dof)) for key in ENDS)
    radii = [
        math.hypot(*(max(one.greatest, -one.least) for one in map(stop, v, a, axes, strict=True)))
        for v, a in ((v0, a0), (-v1, a1))
    ]
    return 4 * float(max(radii))  # getting back within the limits may swing further than stopping
