"""The Newton equations as one band matrix, solved in time linear in the number of segments."""

from olocqs.planners.fastest.solver.constraints import (
    A0,
    A1,
    DURATION,
    P0,
    P1,
    TIME_HESSIAN,
    V0,
    V1,
)
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.compiled import inner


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
def scatter_matrix(blocks: Floats, index_map: Ints, curved: bool, band: Floats) -> None:
    """Add the blocks up in `band`, where `band[row, k]` is the entry k right of the diagonal.

    Unless `curved`, the Hessian terms in T are left out, which makes the matrix semidefinite.
    """
    for row in range(len(band)):
        for column in range(band.shape[1]):
            band[row, column] = 0.0
    for segment in range(len(blocks)):
        for joint in range(blocks.shape[1]):
            block, own = blocks[segment, joint], index_map[segment, joint]
            time = own[DURATION]
            for one in range(7):
                row = own[one]
                if row >= 0:
                    if curved:
                        band[min(row, time), abs(time - row)] += block[TIME_HESSIAN, one]
                    for other in range(one, 7):
                        column = own[other]
                        if column >= 0:
                            band[min(row, column), abs(column - row)] += block[one, other]
