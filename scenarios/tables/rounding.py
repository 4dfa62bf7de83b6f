"""How finely a file's numbers were written, found from the numbers themselves."""

import numpy as np

from olocqs.trajectory.arrays import Floats

_MOST_DIGITS = 13
_SINGLE_DIGITS = range(7, 10)  # those that a 32-bit float is printed with


def rounding_errors(values: Floats) -> Floats:
    """The most that each value can have lost, if all were written in one format.

    That may be a number of decimals, a number of significant digits, or a 32-bit float.
    """
    sizes = np.abs(values)
    with np.errstate(all="ignore"):
        errors: Floats = np.spacing(sizes)
        leading = 10.0 ** np.floor(np.log10(np.maximum(sizes, 1e-200)))
        decimals, digits = _places(sizes), _places(sizes / leading)
        if decimals is not None:
            errors = np.maximum(errors, 0.5 * 10.0**-decimals)
        if digits is not None:
            errors = np.maximum(errors, 0.5 * 10.0**-digits * leading)
        singles = sizes.astype(np.float32)
        if (singles == sizes).all() or (digits is not None and digits + 1 in _SINGLE_DIGITS):
            errors = np.fmax(errors, np.spacing(singles) * (sizes < 1e4))
    return errors


def _places(sizes: Floats) -> int | None:
    """The fewest decimals that spell every value."""
    for places in range(_MOST_DIGITS):
        scaled = sizes * 10.0**places
        if (np.abs(scaled - np.rint(scaled)) <= 8 * np.spacing(scaled)).all():
            return places
    return None
