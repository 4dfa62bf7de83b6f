"""Newton's equations, whose band is block tridiagonal with a block for each knot.

Unlike `convex.banded`, this skips the band's empty half and eliminates fixed unknowns.
"""

from olocqs.planners.convex.banded import LEAST_PIVOT
from olocqs.trajectory.arrays import Floats1, Floats2
from olocqs.trajectory.compiled import kernel


@kernel
def factorise(band: Floats2, free: Floats1) -> None:
    """LDLᵀ in place, which leaves the inverse of each pivot on the diagonal; 0 for a fixed one."""
    size, width = band.shape
    stride = (width + 1) // 2
    for row in range(size):
        own, block = band[row], row - row % stride
        least = LEAST_PIVOT * own[0]
        for first, last in ((max(block - stride, 0), block), (block, row)):
            # The rows of one block all end in the same column. Four are taken at a time.
            reach = min(first + width, size) - row
            for i in range(first, last if free[row] else first, 4):
                j, k, m = min(i + 1, last - 1), min(i + 2, last - 1), min(i + 3, last - 1)
                r0, r1 = band[i, row - i :], band[j, row - j :]
                r2, r3 = band[k, row - k :], band[m, row - m :]
                f0, f1 = r0[0] * band[i, 0], r1[0] * band[j, 0] * (j > i)
                f2, f3 = r2[0] * band[k, 0] * (k > j), r3[0] * band[m, 0] * (m > k)
                for n in range(reach):
                    own[n] -= f0 * r0[n] + f1 * r1[n] + f2 * r2[n] + f3 * r3[n]
        own[0] = 1 / max(abs(own[0]), least) if free[row] else 0.0


@kernel
def substitute(band: Floats2, right: Floats1) -> None:
    """Overwrite `right` with the solution, given the band that `factorise` left."""
    size, width = band.shape
    stride = (width + 1) // 2
    for row in range(size):
        scaled, own, later = right[row] * band[row, 0], band[row, 1:], right[row + 1 :]
        for below in range(min(width - row % stride, size - row) - 1):
            later[below] -= scaled * own[below]
    for row in range(size - 1, -1, -1):
        total, own, later = right[row], band[row, 1:], right[row + 1 :]
        for below in range(min(width - row % stride, size - row) - 1):
            total -= own[below] * later[below]
        right[row] = total * band[row, 0]
