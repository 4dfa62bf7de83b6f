"""How soon a pause or a stop takes hold. The times are the arm's own, the same on any machine."""

from collections.abc import Callable

import numpy as np
from _cases import Case
from _harness import Times

import olocqs

CYCLE = 0.01  # [s]

Halt = Callable[[olocqs.Generator], None]


def pause(generator: olocqs.Generator) -> None:
    generator.speed = 0


def times_to_rest(case: Case, speed: float, look_ahead: int, halt: Halt, count: int) -> Times:
    """Over so many moments of asking, evenly spread over the first four fifths of the motion."""
    moments = np.linspace(0, 0.8 * case.plan().duration, count + 1)[1:]
    return Times.of([_time_to_rest(case, speed, look_ahead, halt, moment) for moment in moments])


def _time_to_rest(case: Case, speed: float, look_ahead: int, halt: Halt, moment: float) -> float:
    rows = case.waypoints
    with olocqs.Generator(case.arm, rows[0], CYCLE, background=False) as generator:
        generator.speed, pushed = speed, 0
        state = generator.step()
        while state.time < moment:
            while pushed < min(state.passed + 1 + look_ahead, len(rows) - 1):
                pushed += 1
                generator.push(rows[pushed])
            state = generator.step()
        asked = state.time
        halt(generator)
        while state.velocity.any():
            state = generator.step()
    return state.time - asked
