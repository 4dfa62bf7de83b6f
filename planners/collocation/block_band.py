"""Newton's equations, whose band is block tridiagonal with a block for each knot.

Unlike `convex.banded`, this skips the band's empty half and eliminates fixed unknowns.
"""

from __future__ import annotations

from olocqs.planners.convex.banded import LEAST_PIVOT
from olocqs.trajectory.arrays import Floats1, Floats2
from olocqs.trajectory.compiled import kernel


@kernel
def factorise(band: Floats2, free: Floats1) -> None:
    """LDLᵀ in place, which leaves the inverse of each pivot on the diagonal; 0 for a fixed one."""
    size, width = band.shape
    stride, least = (width + 1) // 2, LEAST_PIVOT * band[:, 0]
    for row in range(size):
        own = band[row]
        own[0] = inverse = free[row] / max(own[0], least[row])
        reach = min(width - row % stride, size - row)
        for below in range(1, reach):
            factor = own[below] * inverse
            if factor != 0:
                other, source = band[row + below], own[below:]
                for column in range(reach - below):
                    other[column] -= factor * source[column]


@kernel
def substitute(band: Floats2, right: Floats1) -> None:
    """Overwrite `right` with the solution, given the band that `factorise` left."""
    size, width = band.shape
    for row in range(size):
        scaled, own, later = right[row] * band[row, 0], band[row, 1:], right[row + 1 :]
        for below in range(min(width, size - row) - 1):
            later[below] -= scaled * own[below]
    for row in range(size - 1, -1, -1):
        total, own, later = right[row], band[row, 1:], right[row + 1 :]
        for below in range(min(width, size - row) - 1):
            total -= own[below] * later[below]
        right[row] = total * band[row, 0]
