"""What the master and the ICU know of a method: phases of small tasks, and a way to merge them."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import LOWER, UPPER, Limits, limit_table
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.trajectory import Trajectory

if TYPE_CHECKING:
    from olocqs.kinematics.robot import Robot

_CALIBRATION_POINTS = 4
CALIBRATION_STRIDE = 0.3  # [rad or m], at most


class Plan(NamedTuple):
    """A motion that a search offers. The master checks it before anyone else sees it.

    Attributes:
        memory: whatever the method wants back, in `Request.memory`, when it extends this plan.
        waypoints: `(n, dof)` from a method that resolves its own targets: the joint rows that the
            plan passes. They replace the problem's waypoints when it is checked.
    """

    trajectory: Trajectory
    memory: Any = None
    waypoints: Floats | None = None


class Request(NamedTuple):
    """One call on a method.

    Attributes:
        problem: on line, it starts from the arm's state at the splice time.
        robot: gives the dynamics, when `problem.limits` has torque limits.
        committed: on line, the rest of the committed motion, with the splice time as its 0. It
            passes the first `len(committed.waypoint_times)` waypoints, and ends at rest on the
            last of them. None off line, at rest, and after a retarget.
        memory: the `Plan.memory` of the committed motion.
        elapsed: how far into that plan the splice time lies [s].
        options: the method's own settings, of a type that it defines.
        targets: for a method that resolves its own targets, those not yet passed. The problem's
            waypoints then only repeat the start, once for itself and once for each target.
        time: the arm's clock at the splice time [s]; 0 off line.
        shortest_segment: a method may stretch a segment to this, to leave time for planning [s].
        torque_step: the finest spacing of inverse dynamics that there is time for [s].
        open_ended: more waypoints may follow the last, as they do on line.
        hurried: the arm waits for this plan, and `Method.improve` is offered it afterwards. So
            the search may leave to that whatever is slow and gains little.
    """

    problem: Problem
    robot: Robot | None = None
    committed: Trajectory | None = None
    memory: Any = None
    elapsed: float = 0.0
    options: Any = None
    targets: tuple[Any, ...] = ()
    time: float = 0.0
    shortest_segment: float = 0.0
    torque_step: float = 0.0
    open_ended: bool = False
    hurried: bool = False


class Task(NamedTuple):
    """A pure call, `function(*arguments)`, that pickles and never returns None.

    Attributes:
        kind: the name under which the ICU learns its cost.
        size: its work, in units of that kind; cost is taken to be proportional to it.
        group: the number of the joint or corner that it serves. Within a group, the most
            valuable tasks come first.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    kind: str
    size: float = 1.0
    group: int = 0


class Phase(NamedTuple):
    """Tasks that are independent of each other.

    Attributes:
        closing: it turns earlier phases' work into a plan, so the ICU keeps time for it.
    """

    name: str
    tasks: Sequence[Task]
    closing: bool = False

    def run(self) -> list[Any]:
        """Every task's result, worked out here."""
        return [task.function(*task.arguments) for task in self.tasks]


class Search(ABC):
    """An anytime search. It is pure: the same results, merged in order, give the same plans."""

    @abstractmethod
    def next_phase(self) -> Phase | None:
        """The phase to run now; None when the search is over."""

    @abstractmethod
    def merge(self, results: Sequence[Any]) -> None:
        """Take that phase's results, in its tasks' order; None for a pruned or lost task."""

    @abstractmethod
    def wrap_up(self) -> None:
        """Time is short: from now on, offer closing phases only."""

    @abstractmethod
    def plans(self) -> Iterator[Plan]:
        """Plans from what is merged so far, best first. The master takes the first valid one.

        The last needs no phase at all. Raises `PlanningError` if the problem has no solution.
        """

    def close(self) -> None:  # noqa: B027
        """No more phases will be run: free what only the garbage collector otherwise would."""

    def finish(self) -> Iterator[Plan]:
        """The plans, once every phase that is left has been run here."""
        while (phase := self.next_phase()) is not None:
            self.merge(phase.run())
        return self.plans()


class Unphased(Search):
    """A search with no tasks: `plans` does all of its work."""

    def next_phase(self) -> None:
        return None

    def merge(self, results: Sequence[Any]) -> None:
        """There is no phase to merge."""

    def wrap_up(self) -> None:
        """There is no phase to drop."""


class Method(ABC):
    """A way to plan. It holds no state, and uses no Ray, clock or files.

    Attributes:
        resolves_targets: its `target` gives targets of its own, so the joint rows that a motion
            passes are known only from its plan. Reports ask this; planning does not.
        accepts_any_state: it can take over from a motion that is not its own. If not, a new
            target means its own `stop`, and then a plan from rest.
        segment_options: those of `tube`, `tool_speed` and `min_duration` that it honours.
        in_windows: off line, a long path is handed to it in parts, as `windows.py` lays them out.
    """

    name: str
    resolves_targets = False
    accepts_any_state = True
    segment_options: tuple[str, ...] = ()
    in_windows = False

    def own_options(self, blend: Any, options: Any) -> Any:
        """Its settings among the user's arguments. Raises `InputError` for another method's."""
        if blend is not None:
            raise InputError(f"blend settings are for the method 'blend', not {self.name!r}")
        return options

    def waypoint_tolerances(self, tolerance: float, deviation: Any) -> tuple[float, Any]:
        """The tolerance and deviation to plan with, from the user's [rad or m]."""
        if deviation is not None:
            raise InputError(
                f"deviation is for the method 'corners'; {self.name!r} takes a tolerance"
            )
        return tolerance, None

    def point_deviation(self, given: Any, default: Any, number: int) -> float:
        """How far the corner at waypoint row `number` may be cut, if pushed with `given`."""
        if given is not None:
            raise InputError(f"deviation is for the method 'corners', not {self.name!r}")
        return 0.0

    def check_retiming(self, what: str) -> None:  # noqa: B027
        """Raise an `InputError` if `what`, the speed or the limits, may not change on line."""

    def adopt(
        self, limits: Limits, robot: Robot | None, options: Any
    ) -> tuple[Limits, Robot | None, Any]:
        """The limits, robot and options that the master is to work with, from the user's."""
        return limits, robot, options

    def target(self, value: Any, options: Any, what: str) -> Any:
        """A user's waypoint as an entry of `Request.targets`, or an `InputError` about `what`.

        None leaves it to the master, which takes it as a joint row or solves a pose's IK.
        """
        return None

    def targets(self, waypoints: Any, options: Any) -> tuple[Any, ...]:
        """The `target` of each of a user's waypoints after the start; empty if it has none."""
        return ()

    def single_move(
        self, waypoints: Any, limits: Limits, rates: tuple[Any, ...]
    ) -> Trajectory | None:
        """A short cut to the verified plan for users' unchecked values, with no options.

        `rates` are the start and end velocity and acceleration. None takes the usual way.
        """
        return None

    def calibration_path(self, home: Floats, limits: Limits) -> Floats:
        """`(n, dof)` waypoints near `home`, whose planning teaches the ICU the method's costs."""
        table = limit_table(limits)
        angles = np.outer(np.arange(1, _CALIBRATION_POINTS + 1), np.linspace(0.7, 1.9, len(home)))
        rows: Floats = np.clip(
            home + CALIBRATION_STRIDE * np.sin(angles), table[LOWER], table[UPPER]
        )
        return rows

    @abstractmethod
    def search(self, request: Request) -> Search:
        """Begin a search. Raises `InputError` for an option that the method cannot honour."""

    def improve(self, request: Request, candidates: int) -> Search | None:
        """Begin a search for a faster motion than `request.committed`; None if there is none.

        The committed motion passes every waypoint. Each phase has a task for each of the
        `candidates`, short enough for a new point to wait for, and a greater count only adds
        tasks. `plans` need not end in a fallback. A plan's `memory` is to say whether it has
        converged, since this is asked again after each commit. It is also asked only to see
        whether it gives None, so the work belongs in the phases.
        """
        return None

    def splice_time(self, committed: Plan, earliest: float) -> float:
        """The first time in `committed`, from `earliest` on, at which a new plan can take over."""
        return earliest

    def start_from_rest(self, earliest: float) -> float:
        """The time on the arm's clock, from `earliest` on, for which a plan from rest is made.

        `inf` if the plan does not depend on it, and so starts whenever it is ready.
        """
        return math.inf

    def stop(self, request: Request) -> Trajectory | None:
        """The quickest stop found that keeps to the committed path, from a `splice_time`.

        Only a method that does not accept any state is asked.
        """
        return None

    def solve(self, request: Request) -> Iterator[Plan]:
        """The plans of the whole search, run here with nothing pruned.

        A method may override this with a shorter way to the very same plans.
        """
        return self.search(request).finish()
