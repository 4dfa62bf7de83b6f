"""The robot model: a serial arm as one array, the form that kernels read.

There is a row for each moving body, base first, and a last row for the tip. A body's frame is its
parent's, moved by a fixed placement and then turned about (or slid along) its own z axis by `RATIO`
× joint `DRIVER`. A body has a joint of its own unless it mimics another. Units are SI.

Logs store this array, so the order of its columns is a file format.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olocqs.trajectory.arrays import Floats

# Columns of a body's row. Matrices are stored row by row, and the inertia is about the origin.
ROTATION, ORIGIN, SLIDES, DRIVER, RATIO = 0, 9, 12, 13, 14
MASS, FIRST_MOMENT, INERTIA = 15, 16, 19
# The sizes of the origin, the first moment, and the second moment (its nuclear norm).
ORIGIN_SIZE, FIRST_MOMENT_SIZE, SECOND_MOMENT_SIZE = 28, 29, 30
# Row j also holds the drive of joint j.
ROTOR_INERTIA, VISCOUS, COULOMB_FORWARD, COULOMB_BACKWARD = 31, 32, 33, 34
_COLUMNS = 35


class Mass(NamedTuple):
    """Mass [kg], its centre `(3,)` [m] and the inertia about that centre `(3, 3)` [kg·m²]."""

    mass: float
    centre: Floats
    inertia: Floats

    def moved(self, placement: Floats) -> Mass:
        """The same mass, seen from a frame in which its own frame is at `placement`, `(4, 4)`."""
        rotation = placement[:3, :3]
        centre = rotation @ self.centre + placement[:3, 3]
        return Mass(self.mass, centre, rotation @ self.inertia @ rotation.T)


class Body(NamedTuple):
    """A rigid body, with its `(4, 4)` placement in its parent when its joint is at 0."""

    placement: Floats
    masses: Sequence[Mass]
    driver: int
    slides: bool = False
    ratio: float = 1.0


class Drive(NamedTuple):
    """A joint's motor and friction, on the joint's side of the gears. All are 0 or more."""

    rotor_inertia: float = 0.0
    viscous: float = 0.0
    coulomb_forward: float = 0.0
    coulomb_backward: float = 0.0


def build_model(bodies: Sequence[Body], drives: Sequence[Drive], tip: Floats) -> Floats:
    """The model, a row for each body and one more. `tip` is its `(4, 4)` pose in the last body."""
    model = np.zeros((len(bodies) + 1, _COLUMNS))
    for row, body in zip(model, [*bodies, Body(tip, (), 0, ratio=0.0)], strict=True):
        row[ROTATION:ORIGIN] = body.placement[:3, :3].ravel()
        row[ORIGIN:SLIDES] = body.placement[:3, 3]
        row[ORIGIN_SIZE] = np.linalg.norm(body.placement[:3, 3])
        row[[SLIDES, DRIVER, RATIO]] = body.slides, body.driver, body.ratio
        _write_masses(row, body.masses)
    model[: len(drives), ROTOR_INERTIA:] = drives
    return model


def _write_masses(row: Floats, masses: Sequence[Mass]) -> None:
    first, inertia = np.zeros(3), np.zeros((3, 3))
    for mass, centre, about_centre in masses:
        row[MASS] += mass
        first += mass * centre
        inertia += about_centre + mass * (centre @ centre * np.eye(3) - np.outer(centre, centre))
    second = np.trace(inertia) / 2 * np.eye(3) - inertia
    row[FIRST_MOMENT:INERTIA] = first
    row[INERTIA:ORIGIN_SIZE] = inertia.ravel()
    row[FIRST_MOMENT_SIZE] = np.linalg.norm(first)
    row[SECOND_MOMENT_SIZE] = np.abs(np.linalg.eigvalsh(second)).sum()
