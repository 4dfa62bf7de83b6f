"""The Newton equations as one band matrix, solved in time linear in the number of segments."""

from __future__ import annotations

from olocqs.planners.fastest.solver.constraints import (
    A0,
    A1,
    DURATION,
    P0,
    P1,
    RHS,
    TIME_HESSIAN,
    V0,
    V1,
)
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.compiled import inner

# A pivot below this share of its diagonal is lost in rounding.
LEAST_PIVOT = 1e-15


@inner
def number_variables(index_map: Ints, variable_bounds: Floats) -> tuple[int, int]:
    """Give each free variable its row, knot by knot. Returns their count and the bandwidth.

    Fills `index_map`, `(segments, dof, 7)`: the row of each block's variables, -1 for a fixed one.
    """
    count = width = 0
    for segment in range(len(index_map)):
        time = count
        count += 1
        for joint in range(index_map.shape[1]):
            own = index_map[segment, joint]
            own[DURATION], first = time, time
            for order, before, after in ((0, P0, P1), (1, V0, V1), (2, A0, A1)):
                own[before] = index_map[segment - 1, joint, after] if segment else -1
                own[after] = -1
                if (
                    variable_bounds[segment + 1, joint, 2 * order]
                    < variable_bounds[segment + 1, joint, 2 * order + 1]
                ):
                    own[after] = count
                    count += 1
                first = min(first, own[before]) if own[before] >= 0 else first
            width = max(width, count - 1 - first)
    return count, width


@inner
def solve_banded(
    blocks: Floats,
    index_map: Ints,
    time_curvature: float,
    band: Floats,
    solution: Floats,
    steps: Floats,
) -> bool:
    """Write each block's Newton step into `steps`, `(segments, dof, 8)`.

    `time_curvature`, from 0 to 1, weighs the Hessian terms in T. Returns False if the matrix is
    then not positive definite; with 0 it always is.
    """
    _scatter(blocks, index_map, time_curvature, band, solution)
    if not _eliminate(band, solution, time_curvature > 0):
        return False
    size, width = band.shape[0], band.shape[1] - 1
    for row in range(size - 1, -1, -1):
        total = solution[row]
        for below in range(1, min(width, size - row)):
            total -= band[row, below] * solution[row + below]
        solution[row] = total * band[row, 0]
    for segment in range(len(blocks)):
        for joint in range(blocks.shape[1]):
            for variable in range(7):
                row = index_map[segment, joint, variable]
                steps[segment, joint, variable] = solution[row] if row >= 0 else 0.0
    return True


@inner
def _scatter(
    blocks: Floats, index_map: Ints, time_curvature: float, band: Floats, right: Floats
) -> None:
    """`band[row, k]` is the entry k right of the diagonal; the last column copies the diagonal."""
    for row in range(len(band)):
        right[row] = 0.0
        for column in range(band.shape[1]):
            band[row, column] = 0.0
    for segment in range(len(blocks)):
        for joint in range(blocks.shape[1]):
            block, own = blocks[segment, joint], index_map[segment, joint]
            time = own[DURATION]
            for one in range(7):
                row = own[one]
                if row >= 0:
                    right[row] += block[one, RHS]
                    band[row, -1] += block[one, one]
                    band[min(row, time), abs(time - row)] += (
                        time_curvature * block[TIME_HESSIAN, one]
                    )
                    for other in range(one, 7):
                        column = own[other]
                        if column >= 0:
                            band[min(row, column), abs(column - row)] += block[one, other]


@inner
def _eliminate(band: Floats, right: Floats, strict: bool) -> bool:
    """Gaussian elimination, which leaves the inverse of each pivot on the diagonal."""
    size, width = band.shape[0], band.shape[1] - 1
    for row in range(size):
        own = band[row]
        pivot, least = own[0], LEAST_PIVOT * own[width]
        if strict and not pivot > -least:
            return False
        own[0] = inverse = 1 / max(abs(pivot), least)
        span = min(width, size - row)
        for below in range(1, span):
            factor = own[below] * inverse
            if factor != 0:
                right[row + below] -= factor * right[row]
                other, source = band[row + below], own[below:]
                for column in range(span - below):
                    other[column] -= factor * source[column]
    return True
