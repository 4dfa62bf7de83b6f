"""An arm whose kinematics and dynamics have a closed form: point masses in a vertical plane."""

import functools
import tempfile
from pathlib import Path

import numpy as np

GRAVITY = 9.81


def lengths(dof: int) -> np.ndarray:
    """Of each link, with its mass at its far end [m]."""
    return 0.5 * 0.8 ** np.arange(dof)


def masses(dof: int) -> np.ndarray:
    return 4 * 0.6 ** np.arange(dof)


def urdf_text(dof: int) -> str:
    parts, offsets = ['<link name="link_0"/>'], [0, *lengths(dof)]
    for k, mass in enumerate(masses(dof), 1):
        parts.append(
            f'<joint name="joint_{k}" type="continuous"><parent link="link_{k - 1}"/>'
            f'<child link="link_{k}"/><origin xyz="{offsets[k - 1]} 0 0"/><axis xyz="0 -1 0"/>'
            f'</joint><link name="link_{k}"><inertial><origin xyz="{offsets[k]} 0 0"/>'
            f'<mass value="{mass}"/><inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0"/>'
            "</inertial></link>"
        )
    parts.append(
        f'<joint name="flange" type="fixed"><parent link="link_{dof}"/><child link="tip"/>'
        f'<origin xyz="{offsets[-1]} 0 0"/></joint><link name="tip"/>'
    )
    return f'<robot name="chain">{"".join(parts)}</robot>'


@functools.cache
def _folder() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory()


@functools.cache
def urdf_file(dof: int) -> str:
    """It lasts as long as the process."""
    path = Path(_folder().name, f"chain_{dof}.urdf")
    path.write_text(urdf_text(dof))
    return str(path)


def _links(q: np.ndarray) -> np.ndarray:
    """`(n, dof)` each link as x + iz."""
    return lengths(q.shape[1]) * np.exp(1j * q.cumsum(axis=1))


def tip_speeds(q: np.ndarray, v: np.ndarray) -> np.ndarray:
    """`(n,)` for `(n, dof)` states [m/s]."""
    return np.abs((_links(q) * v.cumsum(axis=1)).sum(axis=1))


def torques(q: np.ndarray, v: np.ndarray, a: np.ndarray) -> np.ndarray:
    """`(n, dof)`: each link's moment of the forces on the masses beyond it, summed from the tip."""
    links = _links(q)
    accelerations = (links * (1j * a.cumsum(axis=1) - v.cumsum(axis=1) ** 2)).cumsum(axis=1)
    forces = _from_tip(masses(q.shape[1]) * (accelerations + 1j * GRAVITY))
    return _from_tip((links.conj() * forces).imag)


def _from_tip(values: np.ndarray) -> np.ndarray:
    return values[:, ::-1].cumsum(axis=1)[:, ::-1]
