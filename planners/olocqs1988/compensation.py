"""Time compensation (eqs. 30-32): every joint passes the look-ahead point at the same time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olocqs.planners.olocqs1988.bridge import BRIDGE_ROWS, bridge_time, write_bridge
from olocqs.planners.olocqs1988.joint_problem import (
    BOUNDS_BEFORE,
    CARRY_JERK,
    CARRY_LENGTH,
    HERE,
    PAIR,
    TIME_IN,
    TIME_OUT,
    bounds_of,
    bridge_start,
    limits_of,
    pair_in,
)
from olocqs.planners.olocqs1988.pairs import LAST, Pair, entry_state
from olocqs.planners.point_to_point.fixed_time import FixedTimeProblem
from olocqs.trajectory.arrays import Floats, Floats1, Floats2
from olocqs.trajectory.compiled import inner, kernel
from olocqs.trajectory.pieces import from_joint_pieces, put_piece
from olocqs.trajectory.trajectory import Trajectory

# A time that suits no candidate of some joint is tried this much longer, this many times.
_STRETCH, _MAX_STRETCHES = 1.02, 60
# Keeps the leading joint's bridge clear of the edge of what it can do.
_SPARE_TIME = 1 + 1e-10


class Arrival(NamedTuple):
    """The motion up to a look-ahead point.

    Attributes:
        pairs: each joint's chosen pair.
        carry: `(dof, 5)` the state at the point, and the jerk and duration of the cubic after it.
    """

    motion: Trajectory
    pairs: list[Pair]
    carry: Floats


def shared_times(pools: Sequence[Floats]) -> tuple[float, float]:
    """The times in to the point and out to the next that give the least sum.

    Each is the greatest over the joints (eq. 31), so each joint takes the candidate with the least
    time out among those that it can get in on time.
    """
    times_in = np.unique(np.concatenate([pool[:, TIME_IN] for pool in pools]))
    times_out = np.zeros(len(times_in))
    for pool in pools:
        order = pool[:, TIME_IN].argsort()
        least = np.r_[np.inf, np.minimum.accumulate(pool[order, TIME_OUT])]
        in_time = pool[order, TIME_IN].searchsorted(times_in, "right")
        times_out = np.maximum(times_out, least[in_time])
    best = (times_in + times_out).argmin()
    return float(times_in[best]), float(times_out[best])


def compensate(
    kind: int,
    joint_problems: Floats,
    pools: Sequence[Floats],
    duration: float,
    names: tuple[str, ...],
) -> Arrival | None:
    """Bridge each joint to the first candidate of its pool that can take `duration` in all.

    A bridge between two moving states cannot take just any time, so the duration may grow.
    """
    duration *= _SPARE_TIME
    for _ in range(_MAX_STRETCHES):
        joint_pieces, pairs = [], []
        for joint_problem, pool in zip(joint_problems, pools, strict=True):
            pieces, row = _first_fit(kind, joint_problem, pool, duration)
            if not len(pieces):
                break
            joint_pieces.append(pieces)
            pairs.append(Pair(*pool[row, PAIR:].tolist()))
        else:
            carry = np.array([(*pair[:3], pair.jerk_after, pair.after) for pair in pairs])
            carry[:, 0] = joint_problems[:, HERE]
            if kind == LAST:
                carry[:, 1:] = 0.0
            motion = from_joint_pieces(
                joint_pieces, carry[:, :3].T, np.array([0.0, duration]), names
            )
            return Arrival(motion, pairs, carry)
        duration *= _STRETCH
    return None


@kernel
def _first_fit(
    kind: int, joint_problem: Floats1, pool: Floats2, duration: float
) -> tuple[Floats, int]:
    """The `(n, 5)` constant-jerk pieces of the first candidate that fits, and its row in `pool`.

    There are no pieces if none fits.
    """
    pieces = np.empty((BRIDGE_ROWS + 4, 5))
    for row in range(len(pool)):
        if pool[row, TIME_IN] <= duration:
            count = _write_segment(pieces, kind, joint_problem, pair_in(pool, row), duration)
            if count:
                return pieces[:count], row
    return pieces[:0], 0


@inner
def _write_segment(
    pieces: Floats, kind: int, joint_problem: Floats, pair: Pair, duration: float
) -> int:
    """Write the carried cubic, the bridge and the pair up to the look-ahead point.

    Returns the number of pieces; 0 if the candidate cannot take `duration`.
    """
    knot_time = duration - pair.after if kind == LAST else duration
    begins, ends = joint_problem[CARRY_LENGTH], knot_time - pair.before
    start, entry, limits = bridge_start(joint_problem), entry_state(pair), limits_of(joint_problem)
    if ends < begins or bridge_time(start, entry, limits, ends - begins) > ends - begins:
        return 0
    put_piece(
        pieces,
        0,
        0.0,
        (joint_problem[0], joint_problem[1], joint_problem[2]),
        joint_problem[CARRY_JERK],
    )
    row = int(begins > 0)
    lower, upper = bounds_of(joint_problem, BOUNDS_BEFORE)
    bridge_problem = FixedTimeProblem(start, entry, begins, ends - begins, lower, upper)
    row, in_bounds = write_bridge(pieces, row, bridge_problem, limits)
    row = put_piece(pieces, row, ends, entry, pair.jerk_before)
    knot = (pair.position, pair.velocity, pair.acceleration)
    return put_piece(pieces, row, knot_time, knot, pair.jerk_after) if in_bounds else 0
