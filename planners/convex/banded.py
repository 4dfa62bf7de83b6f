"""LDL' factorisation of a symmetric positive definite band matrix, of any bandwidth.

`band` is `(n, width)`: `band[row, k]` is the entry k right of the diagonal. Entries that would lie
beyond the last column are never read.
"""

from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.compiled import inner, unsigned

# A pivot below this share of its diagonal entry is lost in rounding.
LEAST_PIVOT = 1e-15


@inner
def factorise(band: Floats) -> bool:
    """Overwrite `band` with 1/D on the diagonal and L' right of it.

    Returns whether the matrix is positive definite to rounding. A pivot that is not is replaced by
    a positive one, so the factors can be used either way.
    """
    size, width = band.shape
    definite = True
    for row in range(size):
        own, least = band[row], LEAST_PIVOT * abs(band[row, 0])
        for above in range(min(width - 1, row), 0, -1):  # the newest pivot is needed last
            source, shift = band[unsigned(row - above)], unsigned(above)
            factor = source[shift] * source[0]
            if factor != 0:
                for column in range(unsigned(width - above)):
                    own[column] -= factor * source[shift + column]
            source[shift] = factor
        definite &= own[0] > -least
        pivot = max(abs(own[0]), least)
        own[0] = 1 / pivot if pivot > 0 else 0.0
    return bool(definite)


@inner
def substitute(factors: Floats, right: Floats) -> None:
    """Overwrite `right`, `(n,)`, with the solution, given the band that `factorise` left."""
    size, width = factors.shape
    for row in range(size):
        total = right[row]
        for above in range(min(width - 1, row), 0, -1):
            source = unsigned(row - above)
            total -= factors[source, unsigned(above)] * right[source]
        right[row] = total
    for row in range(size - 1, -1, -1):
        total = right[row] * factors[row, 0]
        for below in range(min(width, size - row) - 1, 0, -1):
            total -= factors[unsigned(row), unsigned(below)] * right[unsigned(row + below)]
        right[row] = total


@inner
def multiply(band: Floats, vector: Floats, product: Floats) -> None:
    """Fill `product`, `(n,)`, with the symmetric matrix times `vector`."""
    size, width = band.shape
    for row in range(size):
        total = band[row, 0] * vector[row]
        for below in range(1, min(width, size - row)):
            total += band[row, below] * vector[row + below]
        for above in range(1, min(width, row + 1)):
            total += band[row - above, above] * vector[row - above]
        product[row] = total
