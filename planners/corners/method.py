"""The `corners` method."""

from typing import Any

from olocqs.planners.corners import stopping
from olocqs.planners.corners.noisy_start import begin_search
from olocqs.planners.corners.search import CornerMemory
from olocqs.planners.method import Method, Plan, Request, Search
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.problem import END_ACCELERATION, END_VELOCITY, distance
from olocqs.trajectory.trajectory import Trajectory


class Corners(Method):
    name = "corners"
    accepts_any_state = False
    segment_options = ("tool_speed",)

    def waypoint_tolerances(self, tolerance: float, deviation: Any) -> tuple[float, Any]:
        """A tolerance stands for the deviation."""
        if deviation is not None and tolerance:
            raise InputError("give a deviation or a tolerance, not both")
        return 0.0, tolerance if deviation is None else deviation

    def point_deviation(self, given: Any, default: Any, number: int) -> float:
        return distance(default if given is None else given, f"deviation of waypoint row {number}")

    def search(self, request: Request) -> Search:
        if request.problem.boundary[[END_VELOCITY, END_ACCELERATION]].any():
            raise InputError(
                "the corners method ends at rest; leave out end_velocity and end_acceleration, "
                "or use the fastest method"
            )
        return begin_search(request)

    def splice_time(self, committed: Plan, earliest: float) -> float:
        """A new plan takes over on a straight, never within a cut."""
        if isinstance(committed.memory, CornerMemory):
            windows = committed.memory.windows
            for opens in windows[windows[:, 1] >= earliest, 0][:1].tolist():
                return max(float(opens), earliest)
        return max(committed.trajectory.duration, earliest)

    def stop(self, request: Request) -> Trajectory | None:
        return stopping.stop(request)


METHOD = Corners()
