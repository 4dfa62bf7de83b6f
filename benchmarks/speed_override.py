"""How soon a pause takes hold on the PUMA 560 case, and what a speed below 1 costs `step`.

    python benchmarks/speed_override.py

The pause is asked for at each of many moments. Its times are the arm's own, so they are the same
on any machine.
"""

import time
import warnings

import numpy as np

import olocqs
from olocqs.scenarios.load import load_scenario

CYCLE = 0.01
MOMENTS = np.arange(0.5, 13, 0.5)
CASE = load_scenario("puma560")


def time_to_rest(speed, look_ahead, moment, halt):
    rows = CASE.waypoints
    with olocqs.Generator(CASE.robot, rows[0], CYCLE, background=False) as generator:
        generator.speed, pushed, passed, halted = speed, 0, 0, False
        while True:
            while not halted and pushed < min(passed + 1 + look_ahead, len(rows) - 1):
                pushed += 1
                generator.push(rows[pushed])
            state = generator.step()
            passed = state.passed
            if halted and not state.velocity.any():
                return state.time - moment
            if not halted and state.time >= moment - CYCLE / 2:
                halt(generator)
                halted = True


def pause(generator):
    generator.speed = 0


def step_time(speed):
    """The least of several mean times of `step` [s]."""
    with olocqs.Generator(CASE.robot, CASE.waypoints[0], 1e-4, background=False) as generator:
        generator.speed, step, times = speed, generator.step, []
        for row in CASE.waypoints[1:]:
            generator.push(row)
        for _ in range(10):
            began = time.perf_counter()
            for _ in range(10_000):
                step()
            times.append((time.perf_counter() - began) / 10_000)
    return min(times)


def main():
    warnings.simplefilter("ignore", olocqs.OlocqsWarning)
    print(f"{'time to rest [s], median and worst':36}{'look-ahead 1':>14}{'all known':>14}")
    cases = [(f"speed = 0, from {speed}", speed, pause) for speed in (1, 0.99, 0.95, 0.8)]
    for name, speed, halt in (*cases, ("stop(), from 1", 1, olocqs.Generator.stop)):
        runs = [[time_to_rest(speed, ahead, t, halt) for t in MOMENTS] for ahead in (1, 7)]
        print(f"{name:36}" + "".join(f"{np.median(run):8.1f}{max(run):6.1f}" for run in runs))
    full, half = step_time(1), step_time(0.5)
    print(f"step: {1e6 * full:.2f} µs at speed 1, and {half / full:.1f} times that at speed 0.5")


if __name__ == "__main__":
    main()
