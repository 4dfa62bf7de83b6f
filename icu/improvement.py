"""How the rest of t_travel is spent on a faster motion. Times are in seconds."""

import math

from olocqs.icu.control import TORQUE_STEPS, Icu

# Of t_travel. The next point's plan cannot take over before an improvement's splice, so that is
# never later than the first. The second is for a search that the ICU has not seen before.
_MOST_LEAD, _UNKNOWN_LEAD = 0.5, 0.1
# In process a new point waits for the task under way, so none may outlast both of these.
_TASK_FRACTION, _LONGEST_TASK = 0.1, 0.05
_ROUNDING = 1e-9  # a cost table leaves no spare time, and the clock moves on phase by phase
_LEAST_GAIN = 5e-4  # of the motion that is replaced
# Queued points pre-empt an improvement, unless the arm has no need of them for this long.
POINTS_WAIT_BEYOND = 1.0


class ImprovementBudget:
    """The budget of one attempt at improvement.

    Args:
        icu: the one that knows the improvements' searches, `Icu.improving`.
        segments: how many are still ahead.
        torque_time: the seconds of motion that must pass inverse dynamics.
    """

    def __init__(self, icu: Icu, t_travel: float, segments: int, torque_time: float) -> None:
        self._icu, self._t_travel, self._segments = icu, t_travel, max(segments, 1)
        checks = icu.finishing(self._segments, torque_time / self._segments, TORQUE_STEPS[0])
        self._reserve = icu.costs.margin * checks + icu.spare(t_travel) + _ROUNDING

    def lead(self, workers: int, least: float, earliest: float) -> float:
        """The time from now to the splice; `inf` if no attempt is worth making.

        A search that overruns is cut short, and misses nothing. So it gets no safety factor.

        Args:
            least: what `lead_after_cut` asks for, or 0.
            earliest: no splice can come sooner, so that much time is free.
        """
        icu, t_travel = self._icu, self._t_travel
        search, most = icu.forecast(self._segments, workers), max(_MOST_LEAD * t_travel, earliest)
        longest = math.inf if workers else max(_TASK_FRACTION * t_travel, _LONGEST_TASK)
        if search.first > min(longest, most - self._reserve):
            icu.doubt_costs(min(longest, most) / (search.first + self._reserve))
            return math.inf
        if least > most:
            return math.inf
        whole = search.opening + search.closing or _UNKNOWN_LEAD * t_travel
        return min(max(whole + self._reserve, least, earliest), most)

    def search_end(self, lead: float) -> float:
        """When the search must end, for the checks to be over before the splice."""
        return lead - self._reserve


def lead_after_cut(lead: float, t_exec: float) -> float:
    """The least lead for the next attempt, when one with `lead` ran out of time for any gain."""
    return 2 * max(lead, t_exec)


def least_gain(duration: float) -> float:
    """By how much a plan must be shorter, to replace a motion of this duration."""
    return _LEAST_GAIN * duration
