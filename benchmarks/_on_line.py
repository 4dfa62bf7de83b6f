"""Timings of single moves, replans, chunks and control cycles: ours, then Ruckig's."""

import itertools
import time
from collections.abc import Callable, Iterator

import follow
import numpy as np
import ruckig
from _cases import Case
from _harness import Times, race
from _ruckig import Move, ruckig_input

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
    """`plan`, and Ruckig's calculation alone."""
    moves = seeded_moves(limits)
    turns = itertools.cycle(moves)

    def ours() -> None:
        ends, velocity, acceleration = next(turns)
        olocqs.plan(ends, limits, start_velocity=velocity, start_acceleration=acceleration)

    ours()
    return race([ours, ruckig_calculation(limits)], seconds)


def ruckig_calculation(limits: olocqs.Limits) -> Callable[[], object]:
    """One single move for each call, with its input ready and its output unread."""
    ready = itertools.cycle([ruckig_input(limits, move) for move in seeded_moves(limits)])
    calculate, result = ruckig.Ruckig(limits.dof).calculate, ruckig.Trajectory(limits.dof)
    return lambda: calculate(next(ready), result)


def chunks(noise: float, count: int) -> Times:
    """`follow`, as each chunk of a policy arrives."""
    random, seconds, period = np.random.default_rng(0), [], follow.EVERY / follow.RATE
    rest = np.zeros(follow.LIMITS.dof)
    with olocqs.Generator(follow.LIMITS, rest, period, background=False) as generator:
        for number in range(count):
            times, rows = follow.chunk(random, number * period, noise)
            began = time.perf_counter()
            generator.follow(times, rows)
            seconds.append(time.perf_counter() - began)
            generator.step()
    return Times.of(seconds)


def retargets(limits: olocqs.Limits, seconds: float) -> list[Times]:
    """A tracker's `retarget` and `step`, and Ruckig's calculation."""
    targets = itertools.cycle([move.ends[1] for move in seeded_moves(limits)])
    tracker = olocqs.Tracker(limits, np.zeros(limits.dof), CYCLE)

    def ours() -> None:
        tracker.retarget(next(targets))
        tracker.step()

    ours()
    return race([ours, ruckig_calculation(limits)], seconds)


def replans(case: Case, count: int) -> Times:
    """`push` in process, as the arm passes a point with one more to go."""
    seconds, points = [], _to_and_fro(case)
    with olocqs.Generator(case.arm, next(points), cycle=0.05, background=False) as generator:
        generator.push(next(points))
        for number, point in enumerate(itertools.islice(points, count)):
            while generator.step().passed < number:
                pass
            began = time.perf_counter()
            generator.push(point)
            seconds.append(time.perf_counter() - began)
    return Times.of(seconds)


def cycles(case: Case, seconds: float, speed: float) -> list[float]:
    """The mean time of `step` and of Ruckig's update loop, in mid-move, in their median batch."""
    limits, rest = case.limits, np.zeros(case.limits.dof)
    far = np.array((rest, 5000 * limits.velocity))
    given, state = ruckig_input(limits, Move(far, rest, rest)), ruckig.OutputParameter(limits.dof)
    update, batch = ruckig.Ruckig(limits.dof, 1e-4).update, range(_BATCH)
    with olocqs.Generator(limits, rest, 1e-4, background=False) as generator:
        generator.push(far[1])
        if speed < 1:
            generator.speed = speed

        def ours() -> None:
            for _ in batch:
                generator.step()

        def theirs() -> None:
            for _ in batch:
                update(given, state)
                state.pass_to_input(given)

        return [times.median / _BATCH for times in race([ours, theirs], seconds)]


def cycles_on_ray(case: Case, seconds: float) -> Times:
    """`step` in real time while points keep coming.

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
    return Times.of(taken)


def _to_and_fro(case: Case) -> Iterator[np.ndarray]:
    return itertools.cycle([*case.waypoints, *case.waypoints[-2:0:-1]])
