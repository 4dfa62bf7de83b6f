"""Newton's equations, solved as one band matrix: linear in the number of legs."""

from __future__ import annotations

from olocqs.planners.fastest.constraints import A0, A1, BEND, DURATION, P0, P1, RIGHT, V0, V1
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.compiled import inner

# A pivot below this share of its diagonal is lost in rounding.
LEAST_PIVOT = 1e-15


@inner
def number_variables(places: Ints, freedoms: Floats) -> tuple[int, int]:
    """Give each free variable its row, knot by knot. Returns their count and the bandwidth.

    `places` is `(legs, dof, 7)`: the row of each cell's variables, or -1 for a fixed one.
    """
    count = width = 0
    for leg in range(len(places)):
        time = count
        count += 1
        for joint in range(places.shape[1]):
            own = places[leg, joint]
            own[DURATION], first = time, time
            for order, before, after in ((0, P0, P1), (1, V0, V1), (2, A0, A1)):
                own[before] = places[leg - 1, joint, after] if leg else -1
                own[after] = -1
                if freedoms[leg + 1, joint, 2 * order] < freedoms[leg + 1, joint, 2 * order + 1]:
                    own[after] = count
                    count += 1
                first = min(first, own[before]) if own[before] >= 0 else first
            width = max(width, count - 1 - first)
    return count, width


@inner
def solve_banded(
    cells: Floats, places: Ints, bend: float, band: Floats, solution: Floats, steps: Floats
) -> bool:
    """Write each cell's step into `steps`, `(legs, dof, 8)`, with `bend` of the curvature in T.

    Gives up, with False, if that matrix is not positive definite. With no bend it always is.
    """
    _scatter(cells, places, bend, band, solution)
    if not _eliminate(band, solution, bend > 0):
        return False
    size, width = band.shape[0], band.shape[1] - 1
    for row in range(size - 1, -1, -1):
        total = solution[row]
        for below in range(1, min(width, size - row)):
            total -= band[row, below] * solution[row + below]
        solution[row] = total * band[row, 0]
    for leg in range(len(cells)):
        for joint in range(cells.shape[1]):
            for variable in range(7):
                row = places[leg, joint, variable]
                steps[leg, joint, variable] = solution[row] if row >= 0 else 0.0
    return True


@inner
def _scatter(cells: Floats, places: Ints, bend: float, band: Floats, right: Floats) -> None:
    """`band[row, k]` is the entry k right of the diagonal; the last column copies the diagonal."""
    for row in range(len(band)):
        right[row] = 0.0
        for column in range(band.shape[1]):
            band[row, column] = 0.0
    for leg in range(len(cells)):
        for joint in range(cells.shape[1]):
            cell, own = cells[leg, joint], places[leg, joint]
            time = own[DURATION]
            for one in range(7):
                row = own[one]
                if row >= 0:
                    right[row] += cell[one, RIGHT]
                    band[row, -1] += cell[one, one]
                    band[min(row, time), abs(time - row)] += bend * cell[BEND, one]
                    for other in range(one, 7):
                        column = own[other]
                        if column >= 0:
                            band[min(row, column), abs(column - row)] += cell[one, other]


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
        reach = min(width, size - row)
        for below in range(1, reach):
            factor = own[below] * inverse
            if factor != 0:
                right[row + below] -= factor * right[row]
                other, source = band[row + below], own[below:]
                for column in range(reach - below):
                    other[column] -= factor * source[column]
    return True
