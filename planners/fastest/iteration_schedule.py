"""How many outer iterations to run, and how far each may raise its bounds."""

from __future__ import annotations

from olocqs.planners.fastest.evaluation import Evaluation

_TARGET = 0.997  # of the torque limits: samples can miss a little
_FIRST_GROWTH, _GROWTH_DECAY, _GROWING_ITERATIONS = 0.3, 0.8, 9
_MAX_CUTTING_ITERATIONS = 12  # in a row
_CLOSE_ENOUGH = 1.003  # to the time with no torque limits


class IterationSchedule:
    """Cut bounds until a motion is valid; reallocate them in shrinking steps; cut once more.

    A motion that can be slowed down as a whole counts as valid from the outset.
    """

    def __init__(self, can_slow_down: bool) -> None:
        self.can_slow_down = can_slow_down
        self._growing, self._grown, self._cuts = can_slow_down, 0, 0

    def torque_target(self) -> tuple[float, float]:
        """The `target` and `growth` of `allocate_bounds`, for the next evaluation."""
        if self._growing:
            return _TARGET, _FIRST_GROWTH * _GROWTH_DECAY**self._grown
        return _TARGET - 0.002 * max(self._cuts - 2, 0) ** 2, 0.0

    def wants_more(self, evaluations: list[Evaluation]) -> bool:
        """Record the last evaluation, and say whether to run another outer iteration."""
        last = evaluations[-1]
        valid = not last.out_of_bounds and last.torque_ratio <= 1
        if valid and last.trajectory.duration <= _CLOSE_ENOUGH * evaluations[0].trajectory.duration:
            return False
        if self._growing:
            self._grown += 1
            self._growing, self._cuts = self._grown < _GROWING_ITERATIONS, 0
            return True
        if valid:
            self._growing = self._grown == 0 and any(
                found.torque_ratio > 1 for found in evaluations
            )
            return self._growing
        self._cuts += 1
        return self._cuts <= _MAX_CUTTING_ITERATIONS
