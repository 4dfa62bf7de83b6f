"""A loop that calls `follow`, `push`, `stop` and `reset` at random, judged by its samples."""

import warnings
from collections import Counter

import numpy as np

import olocqs

CYCLE = 0.001  # [s]
RANGE = 2.0  # [rad]
ARMS = {
    "medium": olocqs.Limits(velocity=[3.14] * 6, acceleration=8, jerk=50, position=[-RANGE, RANGE]),
    "stiff": olocqs.Limits(
        velocity=[2.175] * 4 + [2.61] * 3,
        acceleration=[15, 7.5, 10, 12.5, 15, 20, 20],
        jerk=[7500, 3750, 5000, 6250, 7500, 1e4, 1e4],
        position=[-RANGE, RANGE],
    ),
    "soft": olocqs.Limits(velocity=[1, 0.5, 2], acceleration=1.5, jerk=3, position=[-RANGE, RANGE]),
    "no jerk limit": olocqs.Limits(velocity=[1, 2], acceleration=[4, 10], position=[-RANGE, RANGE]),
}
_CALLS = {"follow": 0.62, "push": 0.14, "retarget": 0.04, "stop": 0.06, "reset": 0.14}


def broken_limits(positions: np.ndarray, limits: olocqs.Limits, cycle: float = CYCLE) -> list[str]:
    """The limits that `(n, dof)` successive positions break, by their differences."""
    broken = []
    if limits.position is not None:
        lower, upper = limits.position.T
        broken += ["position"] * bool(
            (np.maximum(lower - positions, positions - upper) > 1e-8).any()
        )
    for order, name in enumerate(("velocity", "acceleration", "jerk"), 1):
        if (bound := getattr(limits, name)) is not None:
            rates = np.abs(np.diff(positions, order, axis=0)) / cycle**order
            broken += [name] * bool((rates > 1.0001 * bound).any())
    return broken


def random_chunk(rng: np.random.Generator, state: olocqs.State) -> tuple[np.ndarray, np.ndarray]:
    """Late, on time or early; of one row or many; even or not; smooth, noisy or out of reach."""
    count, dof = rng.choice([1, 2, 16, 16, 50, 200]), len(state.position)
    steps = rng.choice([0.002, 1 / 30, 1 / 30, 0.1]) * rng.uniform(rng.choice([0, 1]), 1, count)
    ahead = rng.choice([-0.3, 0, 0, 0.03, 0.2, 1.5]) + steps.cumsum()
    waves = np.sin(np.outer(ahead, rng.uniform(0, 5, dof))) * rng.choice([0.1, 1, 3])
    noise = rng.normal(0, rng.choice([0, 0.001, 0.02, 2]), (count, dof))
    return state.time + ahead, state.position + waves + noise


def random_run(limits: olocqs.Limits, cycles: int, seed: int, **options: object) -> Counter:
    """Counts of the calls, of the limits broken between resets, and of `wrong end`."""
    rng, counts, dof = np.random.default_rng(seed), Counter(), limits.dof
    positions, goal = [np.zeros(dof)], None
    options = {"background": False} | options
    with (
        olocqs.Generator(limits, positions[0], CYCLE, **options) as loop,
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "sample row")
        state = loop.step()
        positions.append(state.position)
        while counts["cycles"] < cycles:
            call = rng.choice(list(_CALLS), p=list(_CALLS.values()))
            counts[str(call)] += 1
            if call == "follow":
                times, rows = random_chunk(rng, state)
                loop.follow(times, rows, smoothing=rng.choice([0, 0.02, 0.05, 0.05, 0.05, 0.3]))
                goal = rows[-1].clip(-RANGE, RANGE)
            elif call == "reset":
                counts.update(broken_limits(np.array(positions), limits))
                # Slower and nearer the middle, so the state is within the limits.
                share = rng.uniform(0.9, 1)
                positions = [state.position * rng.uniform(0.99, 1)]
                loop.reset(positions[0], share * state.velocity, share * state.acceleration)
            elif call == "stop":
                loop.stop()
                goal = None
            else:
                goal = rng.uniform(-1.2 * RANGE, 1.2 * RANGE, dof).clip(-RANGE, RANGE)
                getattr(loop, call)(goal)
            settles = rng.random() < 0.03
            for _ in range(10**7 if settles else rng.choice([1, 5, 33, 100, 267, 600])):
                positions.append((state := loop.step()).position)
                counts["cycles"] += 1
                if state.idle and settles:
                    break
            if state.idle and goal is not None and np.abs(state.position - goal).max() > 1e-9:
                counts["wrong end"] += 1
    counts.update(broken_limits(np.array(positions), limits))
    return counts


def faults_in(counts: Counter) -> dict[str, int]:
    return {name: count for name, count in counts.items() if name not in {*_CALLS, "cycles"}}
