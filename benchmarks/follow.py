"""Following streams: memory, the collector's pauses, and random calls.

python benchmarks/follow.py [--seconds STREAM] [--cycles RANDOM] [--seed SEED]
"""

import argparse
import gc
import sys
import time

import numpy as np
from _harness import duration, figure, print_table
from _random_calls import ARMS, faults_in, random_run
from stream import peak_megabytes

import olocqs

LIMITS, RATE, ROWS, EVERY = ARMS["stiff"], 30, 16, 8


def chunk(rng: np.random.Generator, now: float, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """A policy's next rows of a smooth motion, with noise and an offset of their own."""
    times = now + (1 + np.arange(ROWS)) / RATE
    rows = 0.3 * (1 - np.cos(np.outer(times, np.linspace(1, 3, LIMITS.dof))))
    return times, rows + rng.normal(0, noise, rows.shape) + rng.normal(0, 5 * noise, LIMITS.dof)


def long_stream(seconds: float) -> None:

    rng, rows, pauses = np.random.default_rng(0), [], [0.0]

    def timed(phase: str, details: dict) -> None:
        if phase == "start":
            pauses.append(time.thread_time())
        else:
            pauses[:] = [max(pauses[0], time.thread_time() - pauses[1])]

    with olocqs.Generator(LIMITS, np.zeros(7), 1 / RATE, background=False) as generator:
        gc.callbacks.append(timed)
        state = generator.step()
        for part in range(1, 5):
            while state.time < seconds * part / 4:
                generator.follow(*chunk(rng, state.time, 0.001))
                for _ in range(EVERY):
                    state = generator.step()
            gc.collect()
            rows.append((f"{state.time:.0f} s", f"{peak_megabytes():.1f} MB", duration(pauses[0])))
        gc.callbacks.remove(timed)
    headings = ("Arm's clock", "Peak memory", "Longest collection, full ones included")
    print_table("One long stream", headings, rows)


def random_calls(cycles: int, seed: int) -> bool:
    rows = []
    for name, limits in ARMS.items():
        counts = random_run(limits, cycles // len(ARMS), seed)
        calls = (counts[call] for call in ("cycles", "follow", "push", "stop", "reset"))
        rows.append((name, *map(figure, calls), faults_in(counts) or "none"))
    headings = ("Arm", "Cycles", "follow", "push", "stop", "reset", "Faults")
    print_table("Random calls", headings, rows)
    return all(row[-1] == "none" for row in rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=3600)
    parser.add_argument("--cycles", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    long_stream(given.seconds)
    sys.exit(not random_calls(given.cycles, given.seed))
