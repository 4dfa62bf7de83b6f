"""Table 3 of Zalzala and Morris (1988), and our three results for the same case."""

from typing import NamedTuple

import numpy as np

from olocqs.dynamics.newton_euler import joint_torques
from olocqs.farm.config import configure
from olocqs.farm.offline import plan_with
from olocqs.kinematics.robot import Robot, model_of
from olocqs.planners.olocqs1988.climb import Settings
from olocqs.planners.olocqs1988.printed import Printed, as_printed
from olocqs.planners.point_to_point.moves import stop_at_each
from olocqs.planners.verify import limit_use
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.limits import LOWER, TORQUE, UPPER, limit_table
from olocqs.trajectory.polynomials import cubic_range
from olocqs.trajectory.problem import Problem
from olocqs.trajectory.trajectory import Trajectory

# The paper has eight segments for its seven moves. Its minimum times sum to 8.479 s.
PAPER_TIMES = {
    "paper_original": (7.214, 2.878, 4.272, 5.615, 2.915, 5.879, 2.672, 2.672),
    "paper_minimum": (1.227, 0.856, 0.829, 0.955, 0.833, 1.179, 0.393, 2.207),
}
PAPER_CLAIM = 8.811  # [s]

_UNSEARCHED = Settings(phases=0)
_TORQUE_STEP = 1e-3  # [s]


class Results(NamedTuple):
    """The three results. The printed arithmetic's is not a motion that an arm could follow."""

    printed: Printed
    repaired: Trajectory
    fastest: Trajectory


class Table3(NamedTuple):
    """Times are in seconds.

    Attributes:
        segment_times: by column; "original" is before the via-point search.
        limit_use: by result and limit, `(dof,)` peaks over the limit.
        printed_faults: what else is wrong with the printed arithmetic, each as `(dof,)`.
        joint_bounds: `(dof,)` times that no valid motion can beat; see `joint_bounds`.
    """

    segment_times: dict[str, Floats]
    claimed: float
    stop_at_each: float
    joint_bounds: Floats
    limit_use: dict[str, dict[str, Floats]]
    printed_faults: dict[str, Floats]


def three_results(problem: Problem, robot: Robot) -> Results:
    methods = (configure(robot, name) for name in ("olocqs1988", "fastest"))
    repaired, fastest = (plan_with(setup, problem.waypoints) for setup in methods)
    return Results(as_printed(problem, Settings()), repaired, fastest)


def table_3(problem: Problem, robot: Robot, results: Results) -> Table3:
    printed, repaired, fastest = results
    unsearched = plan_with(configure(robot, "olocqs1988", options=_UNSEARCHED), problem.waypoints)
    times = {name: np.array(column) for name, column in PAPER_TIMES.items()} | {
        "printed_original": as_printed(problem, _UNSEARCHED).segment_times,
        "printed_minimum": printed.segment_times,
        "repaired_original": np.diff(unsearched.waypoint_times),
        "repaired_minimum": np.diff(repaired.waypoint_times),
        "fastest": np.diff(fastest.waypoint_times),
    }
    rates = dict(zip(("velocity", "acceleration", "jerk"), printed.use, strict=True))
    use = {
        "printed": rates | {"torque": _torque_use(printed, robot)},
        "repaired": limit_use(repaired, problem.limits, robot),
        "fastest": limit_use(fastest, problem.limits, robot),
    }
    faults = {
        "acceleration_jump": printed.acceleration_jump,
        "outside_range": _outside_range(printed, limit_table(problem.limits)),
        "lateness": (printed.arrivals - printed.arrivals.min(axis=1, keepdims=True)).max(axis=0),
    }
    stopping = stop_at_each(problem).duration
    return Table3(times, PAPER_CLAIM, stopping, joint_bounds(problem), use, faults)


def joint_bounds(problem: Problem) -> Floats:
    """For each joint alone, the time that its velocity and acceleration limits demand.

    A joint has no speed where it turns back, so it goes from rest to rest between its extremes:
    d/V + V/A for a distance d ≥ V²/A, and 2√(d/A) for a shorter one.
    """
    bounds, limits = [], problem.limits
    for path, v_max, a_max in zip(
        problem.waypoints.T, limits.velocity, limits.acceleration, strict=True
    ):
        steps = np.diff(path)
        steps = steps[steps != 0]
        turns = np.flatnonzero(np.diff(np.sign(steps), prepend=0))
        runs = np.abs(np.add.reduceat(steps, turns))
        cruising = runs >= v_max**2 / a_max
        bounds.append(
            np.where(cruising, runs / v_max + v_max / a_max, 2 * np.sqrt(runs / a_max)).sum()
        )
    return np.array(bounds)


def printed_states(printed: Printed, joint: int, times: Floats) -> Floats:
    """`(4, len(times))` position to jerk, with the joint at rest once its cubics have ended."""
    lengths, *columns = printed.cubics[joint].T
    starts = np.r_[0.0, np.cumsum(lengths)]
    piece = np.minimum(starts.searchsorted(times, "right"), len(lengths)) - 1
    t = np.minimum(times, starts[-1]) - starts[piece]
    p, v, a, j = (column[piece] for column in columns)
    states = [p + t * (v + t * (a / 2 + t * j / 6)), v + t * (a + t * j / 2), a + t * j]
    return np.array([*states, j * (times < starts[-1])])


def printed_times(printed: Printed, step: float) -> Floats:
    """Times `step` apart, and more within each cubic, since some last microseconds."""
    ends = [np.r_[0.0, np.cumsum(cubics[:, 0])] for cubics in printed.cubics]
    within = [np.linspace(knots[:-1], knots[1:], 9).ravel() for knots in ends]
    return np.unique(np.concatenate([np.arange(0, printed.arrivals.max(), step), *within]))


def _torque_use(printed: Printed, robot: Robot) -> Floats:
    times = printed_times(printed, _TORQUE_STEP)
    states = np.stack([printed_states(printed, joint, times) for joint in range(robot.dof)], axis=2)
    torques = joint_torques(model_of(robot), states[0], states[1], states[2])
    use: Floats = np.abs(torques).max(axis=0) / limit_table(robot.limits)[TORQUE]
    return use


def _outside_range(printed: Printed, table: Floats) -> Floats:
    beyond = []
    for joint, cubics in enumerate(printed.cubics):
        reach = [cubic_range(j / 6, a / 2, v, p, length) for length, p, v, a, j in cubics]
        beyond.append(max(table[LOWER, joint] - np.min(reach), np.max(reach) - table[UPPER, joint]))
    return np.maximum(beyond, 0.0)
