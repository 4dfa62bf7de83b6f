"""The limits along a path, as rows in the coefficients of x(u) = (du/dt)². Primes are d/du.

    velocity²     = q'² x,  and so is the tool's
    acceleration  = q'' x + q' x'/2
    torque        = (M q'' + C q') x + M q' x'/2 + viscous q' √x + gravity + dry friction
    jerk          = √x (q''' x + 3 q'' x'/2 + q' x''/2) = √x L

√x and 1/√x are replaced by their tangents at the last iterate x̄. So |L| ≤ J/√x becomes
|L| ≤ J (3x̄ − x) / (2 x̄^1.5), which is an inner bound.

Each limit is then c0·x + c1·x' + c2·x'' ≤ r at a sample. The rows are the Bernstein coefficients of
the cubic through a span's four samples, so a limit also holds between them, to fourth order. A
limit gets no row where others imply it at that sample and at those beside it.
"""

import math
from typing import NamedTuple

import numpy as np

from olocqs.planners.convex.mesh import Mesh, cell_cubic, cubic_at
from olocqs.planners.convex.stretch import SAMPLES, sample_at
from olocqs.trajectory.arrays import Floats, Floats1, Floats2, Floats4, Ints
from olocqs.trajectory.compiled import inline, inner, kernel
from olocqs.trajectory.limits import ACCELERATION, JERK, VELOCITY

# Columns of `Samples.torque`: the factors of x, x' and √x, and the room that gravity and dry
# friction leave above and below. All are shares of the limit.
BY_X, BY_SLOPE, BY_ROOT, ROOM_ABOVE, ROOM_BELOW = range(5)

_BERNSTEIN = (
    (1.0, 0.0, 0.0, 0.0),
    (-5 / 6, 3.0, -1.5, 1 / 3),
    (1 / 3, -1.5, 3.0, -5 / 6),
    (0.0, 0.0, 0.0, 1.0),
)

Limit = tuple[float, float, float, float]  # c0, c1, c2 and r


class Samples(NamedTuple):
    """A stretch at the samples of a mesh.

    Attributes:
        points: `(spans, SAMPLES, 4, dof)` q to q'''.
        tool: `(spans, SAMPLES)` the squared share of its limit that the tool speed takes at x = 1.
        torque: `(spans, SAMPLES, joints with a torque limit, 5)`.
    """

    points: Floats4
    tool: Floats2
    torque: Floats4


@kernel
def limit_rows(
    mesh: Mesh, samples: Samples, table: Floats2, margins: Floats2, x: Floats1, reach: float
) -> tuple[Ints, Floats, Floats, float]:
    """Rows in y, where the new coefficients are y times the last ones, `x`.

    Those are left out that are idle while y, or the speed limit if lower, changes by under `reach`.
    `margins`, `(spans, SAMPLES)`, are the shares of each limit to keep clear of. Returns each
    row's first column, its entries and its upper bound, and the largest even y that keeps them all.
    The last `len(x)` rows are y ≤ `reach`.
    """
    spans, dof = len(mesh.cell), table.shape[1]
    speeds = dof + 1
    seconds = speeds + 2 * (dof + samples.torque.shape[2])
    kinds = seconds + (2 * dof if table[JERK].min() < np.inf else 0)
    limits, needed = np.zeros((SAMPLES, kinds, 4)), np.zeros((SAMPLES, kinds), np.bool_)
    basis, values = np.empty((SAMPLES, 3, 4)), np.empty((SAMPLES, 5))
    inverse = 1 / table[: JERK + 1]
    most = spans * SAMPLES * kinds + len(x)  # few are written, and the rest take no memory
    first, rows, upper = np.empty(most, np.int64), np.empty((most, 4)), np.empty(most)
    count, even = 0, math.inf
    for span in range(spans):
        _scaled_basis(mesh, x, span, basis)
        for sample in range(SAMPLES):
            value, slope = _total(basis[sample, 0]), _total(basis[sample, 1])
            _write_limits(samples, inverse, span, sample, value, limits[sample])
            _mark_needed(limits[sample], speeds, seconds, value, slope, reach, needed[sample])
        closed = span == spans - 1 or mesh.piece[span + 1] != mesh.piece[span]
        # Only rows that a moving end can fix may go without a margin: its speed, and under a jerk
        # limit its acceleration.
        widest = max(margins[span, 0], margins[span, SAMPLES - 1])
        for kind in range(kinds):
            if needed[0, kind] or needed[1, kind] or needed[2, kind] or needed[3, kind]:
                _sampled_rows(limits, kind, basis, values)
                for k in range(SAMPLES):
                    if _bears_on(needed, k, kind, closed):
                        use, room = _bernstein_row(values, _BERNSTEIN[k], rows[count])
                        given = kind < speeds or (k % (SAMPLES - 1) == 0 and kind < seconds < kinds)
                        room *= 1 - (margins[span, k] if given else widest)
                        first[count], upper[count] = mesh.cell[span], room
                        even = min(even, room / use) if use > 0 else even
                        count += 1
    for column in range(len(x)):
        first[count], upper[count] = min(column, len(x) - 4), reach
        for k in range(4):
            rows[count, k] = first[count] + k == column
        count += 1
    return first[:count], rows[:count], upper[:count], even


@inline
def _bears_on(needed: Floats, k: int, kind: int, closed: bool) -> bool:
    """Whether a limit gets its kth row. A span that is not `closed` leaves its last to the next."""
    if 0 < k < SAMPLES - 1:
        return bool(needed[k - 1, kind] or needed[k, kind] or needed[k + 1, kind])
    return bool(needed[k, kind] and (k == 0 or closed))


@inline
def _total(row: Floats) -> float:
    return float(row[0] + row[1] + row[2] + row[3])


@inner
def _scaled_basis(mesh: Mesh, x: Floats, span: int, basis: Floats) -> None:
    """Fill `basis`, `(SAMPLES, 3, 4)`, with each coefficient's part in x̄, x̄' and x̄''."""
    cell = mesh.cell[span]
    for k in range(4):
        c = x[cell + k]
        cubic = cell_cubic(mesh.knots, cell, c * (k == 0), c * (k == 1), c * (k == 2), c * (k == 3))
        for sample in range(SAMPLES):
            at = sample_at(mesh.nodes, span, sample) - mesh.knots[cell + 3]
            basis[sample, 0, k], basis[sample, 1, k], basis[sample, 2, k] = cubic_at(cubic, at)


@inline
def _put(limits: Floats, kind: int, c0: float, c1: float, c2: float, room: float) -> None:
    limits[kind, 0], limits[kind, 1], limits[kind, 2], limits[kind, 3] = c0, c1, c2, room


@inline
def _get(limits: Floats, kind: int) -> Limit:
    return limits[kind, 0], limits[kind, 1], limits[kind, 2], limits[kind, 3]


@inner
def _write_limits(
    samples: Samples, inverse: Floats, span: int, sample: int, x: float, limits: Floats
) -> None:
    """Fill `limits`, `(kinds, 4)`: speeds, then accelerations and torques, then any jerks."""
    point, torque = samples.points[span, sample], samples.torque[span, sample]
    dof, root, tangent = point.shape[1], math.sqrt(x), 0.5 / x
    torques = 3 * dof + 1
    jerks = torques + 2 * len(torque)
    _put(limits, dof, samples.tool[span, sample], 0.0, 0.0, 1.0)
    for joint in range(dof):
        q1, q2, q3 = point[1, joint], point[2, joint], point[3, joint]
        _put(limits, joint, (q1 * inverse[VELOCITY, joint]) ** 2, 0.0, 0.0, 1.0)
        for side in range(2):
            own, scale = 2 * joint + side, (1 - 2 * side) * inverse[ACCELERATION, joint]
            _put(limits, dof + 1 + own, scale * q2, scale * q1 / 2, 0.0, 1.0)
            if len(limits) > jerks:
                scale = (1 - 2 * side) * inverse[JERK, joint] * root
                _put(
                    limits, jerks + own, scale * q3 + tangent, 1.5 * scale * q2, scale * q1 / 2, 1.5
                )
    for joint in range(len(torque)):
        for side in range(2):
            sign, room = 1 - 2 * side, torque[joint, ROOM_ABOVE + side]
            viscous = sign * torque[joint, BY_ROOT]
            at = room / viscous if viscous * root > room else root  # or it would cut off x = 0
            by_x, by_slope = sign * torque[joint, BY_X], sign * torque[joint, BY_SLOPE]
            kind = torques + 2 * joint + side
            _put(limits, kind, by_x + viscous / (2 * at), by_slope, 0.0, room - viscous * at / 2)


@inner
def _mark_needed(
    limits: Floats, speeds: int, seconds: int, x: float, slope: float, reach: float, needed: Floats
) -> None:
    """Mark all but the limits that are implied by those tightest at the last iterate.

    Those bound x'' each way by a plane, x' each way by a line, and x by a number. A limit's worst
    case follows from putting them in, one after another.
    """
    fastest = 0
    for kind in range(speeds):
        needed[kind] = False
        fastest = kind if limits[kind, 0] > limits[fastest, 0] else fastest
    needed[fastest] = limits[fastest, 0] * reach * x >= 1
    top = 1 / limits[fastest, 0] if needed[fastest] else reach * x
    x = min(x, top)
    bottom = x / reach
    lines = _tightest(limits, speeds, seconds, 1, x, 0.0)
    planes = _tightest(limits, seconds, len(limits), 2, x, slope)
    for kind in range(speeds, len(limits)):
        limit = _put_in(_put_in(_get(limits, kind), limits, planes, 2), limits, lines, 1)
        worst = limit[0] * (top if limit[0] > 0 else bottom)
        needed[kind] = worst > limit[3] or kind in lines or kind in planes


@inline
def _tightest(
    limits: Floats, first: int, last: int, order: int, x: float, slope: float
) -> tuple[int, int]:
    """The limits that leave a derivative of x the least room above, and below; -1 for none."""
    above, below, least_above, least_below = -1, -1, math.inf, math.inf
    for kind in range(first, last):
        factor = limits[kind, order]
        room = (limits[kind, 3] - limits[kind, 0] * x - limits[kind, 1] * slope) / abs(factor)
        if factor > 0 and room < least_above:
            above, least_above = kind, room
        elif factor < 0 and room < least_below:
            below, least_below = kind, room
    return above, below


@inline
def _put_in(limit: Limit, limits: Floats, bounds: tuple[int, int], order: int) -> Limit:
    """`limit`, with a derivative of x replaced by its bound on the side that hurts."""
    if limit[order] == 0:
        return limit
    kind = bounds[0] if limit[order] > 0 else bounds[1]
    if kind < 0:
        return 0.0, 0.0, 0.0, -math.inf
    c0, c1, _, room = _get(limits, kind)
    share = limit[order] / limits[kind, order]
    return limit[0] - share * c0, limit[1] - share * c1, 0.0, limit[3] - share * room


@inner
def _sampled_rows(limits: Floats, kind: int, basis: Floats, values: Floats) -> None:
    """Fill `values`, `(SAMPLES, 5)`, with one limit's entries and bound at each sample."""
    for sample in range(SAMPLES):
        c0, c1, c2, values[sample, 4] = _get(limits[sample], kind)
        for k in range(4):
            own = c0 * basis[sample, 0, k] + c1 * basis[sample, 1, k]
            values[sample, k] = own + c2 * basis[sample, 2, k]


@inline
def _bernstein_row(values: Floats, weights: Limit, row: Floats) -> tuple[float, float]:
    """Fill `row` with a sum of the samples' rows. Returns its value at y = 1, and its bound."""
    w0, w1, w2, w3 = weights
    for k in range(4):
        row[k] = w0 * values[0, k] + w1 * values[1, k] + w2 * values[2, k] + w3 * values[3, k]
    bound = w0 * values[0, 4] + w1 * values[1, 4] + w2 * values[2, 4] + w3 * values[3, 4]
    return _total(row), bound
