"""Timings of single moves, replans and control cycles: ours, then Ruckig's."""

import itertools
import time
from collections.abc import Iterator

import numpy as np
import ruckig
from _cases import Case
from _harness import Times, race
from _ruckig import Move, ruckig_input, set_move

import olocqs

CYCLE = 1e-3  # [s]
_BATCH = 200  # cycles timed together, since one takes little longer than reading the clock


def seeded_moves(limits: olocqs.Limits, count: int = 200) -> list[Move]:
    random = np.random.default_rng(0)
    return [
        Move(3 * fractions[:2], fractions[2] * limits.velocity, fractions[3] * limits.acceleration)
        for fractions in random.uniform(-0.5, 0.5, (count, 4, limits.dof))
    ]


def single_moves(limits: olocqs.Limits, seconds: float) -> list[Times]:
    """`plan`; Ruckig's calculation alone; and the same with its input set from the arrays."""
    moves = seeded_moves(limits)
    turns, inputs = itertools.cycle(moves), [ruckig_input(limits, move) for move in moves]
    ready, reused = itertools.cycle(inputs), ruckig_input(limits)
    calculate, result = ruckig.Ruckig(limits.dof).calculate, ruckig.Trajectory(limits.dof)

    def ours() -> None:
        ends, velocity, acceleration = next(turns)
        olocqs.plan(ends, limits, start_velocity=velocity, start_acceleration=acceleration)

    def from_arrays() -> None:
        set_move(reused, next(turns))
        calculate(reused, result)

    ours()
    return race([ours, lambda: calculate(next(ready), result), from_arrays], seconds)


def replans(case: Case, count: int) -> Times:
    """`push` in process, as the arm passes a point with one more to go."""
    seconds, points = [], _to_and_fro(case)
    with olocqs.Generator(case.limits, next(points), cycle=0.05, background=False) as generator:
        generator.push(next(points))
        for number, point in enumerate(itertools.islice(points, count)):
            while generator.step().passed < number:
                pass
            began = time.perf_counter()
            generator.push(point)
            seconds.append(time.perf_counter() - began)
    return Times.of(seconds)


def cycles(case: Case, seconds: float) -> list[Times]:
    """`step`; Ruckig's update loop; and the same with its state read out. All are in mid-move."""
    limits, rest = case.limits, np.zeros(case.limits.dof)
    far = np.array((rest, 5000 * limits.velocity))
    given, state = ruckig_input(limits, Move(far, rest, rest)), ruckig.OutputParameter(limits.dof)
    update, batch = ruckig.Ruckig(limits.dof, 1e-4).update, range(_BATCH)
    with olocqs.Generator(limits, rest, 1e-4, background=False) as generator:
        generator.push(far[1])

        def ours() -> None:
            for _ in batch:
                generator.step()

        def theirs() -> None:
            for _ in batch:
                update(given, state)
                state.pass_to_input(given)

        def read_out() -> None:
            for _ in batch:
                update(given, state)
                state.pass_to_input(given)
                _ = state.new_position, state.new_velocity, state.new_acceleration

        timings = race([ours, theirs, read_out], seconds)
    return [Times(*(value / _BATCH for value in times)) for times in timings]


def cycles_on_ray(case: Case, seconds: float) -> tuple[float, int]:
    """The p99.9 of `step` in real time while points keep coming, and how many were passed.

    The arm is made 20 times as quick, so that it replans several times a second.
    """
    limits, points, taken = case.limits, _to_and_fro(case), []
    quick = olocqs.Limits(
        velocity=20 * limits.velocity,
        acceleration=20**2 * limits.acceleration,
        jerk=20**3 * limits.jerk,
    )
    with olocqs.Generator(quick, next(points), CYCLE, workers=2) as generator:
        pushed, start = 0, time.perf_counter()
        for tick in range(round(seconds / CYCLE)):
            time.sleep(max(start + tick * CYCLE - time.perf_counter(), 0))
            began = time.perf_counter()
            state = generator.step()
            taken.append(time.perf_counter() - began)
            if pushed < state.passed + 2:
                generator.push(next(points))
                pushed += 1
    return float(np.percentile(taken, 99.9)), state.passed


def _to_and_fro(case: Case) -> Iterator[np.ndarray]:
    return itertools.cycle([*case.waypoints, *case.waypoints[-2:0:-1]])
