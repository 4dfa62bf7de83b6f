"""Small URDFs, written out for the tests."""

import math
import warnings

import numpy as np

from olocqs import OlocqsWarning, load_robot

LIMIT = '<limit lower="-2.5" upper="2.5" velocity="2" effort="200"/>'

# Arms for `from_axes`.
UP = (0, 0, 0.3)
SPHERICAL_WRIST = [("z", UP), ("y", (0.1, 0, 0.1)), ("y", UP), ("z", UP), ("y", UP), ("z", UP)]
OFFSET_WRIST = [("z", UP), ("y", (0, 0.1, 0)), ("y", UP), ("y", UP), ("z", (0, 0.1, 0)), ("y", UP)]
SEVEN = [(axis, UP) for axis in "zyzyzyz"]


def spaced(numbers):
    return " ".join(map(str, numbers))


def link(name, mass=1.0, xyz=(0.1, 0, 0), rpy=(0, 0, 0)):
    if mass is None:
        return f'<link name="{name}"/>'
    return (
        f'<link name="{name}"><inertial><origin xyz="{spaced(xyz)}" rpy="{spaced(rpy)}"/>'
        f'<mass value="{mass}"/>'
        '<inertia ixx="0.02" ixy="0.001" ixz="-0.002" iyy="0.03" iyz="0.003" izz="0.025"/>'
        '</inertial><visual><geometry><mesh filename="package://absent/a.stl"/></geometry></visual>'
        "</link>"
    )


def joint(
    name, parent, child, kind="revolute", xyz=(0.3, 0, 0), rpy=(0, 0, 0), axis=(0, 1, 0), more=LIMIT
):
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{spaced(xyz)}" rpy="{spaced(rpy)}"/><axis xyz="{spaced(axis)}"/>{more}'
        "</joint>"
    )


def limb(name, parent, child, mass=1.0, **settings):
    """A joint and the link that it carries."""
    return [joint(name, parent, child, **settings), link(child, mass)]


def serial(count, prefix="", parent="base", **settings):
    """Joints j1, j2... carrying links l1, l2..."""
    links = [parent, *(f"{prefix}l{k + 1}" for k in range(count))]
    limbs = (limb(f"{prefix}j{k + 1}", links[k], links[k + 1], **settings) for k in range(count))
    return [part for pair in limbs for part in pair]


def random_parts(rng, kinds):
    """A chain with arbitrary placements and axes, ending at `tool0`."""
    parts, parent = [], "base"
    for k, kind in enumerate([*kinds, "fixed"]):
        child = f"l{k + 1}" if k < len(kinds) else "tool0"
        xyz, centre = rng.uniform(-0.3, 0.3, (2, 3))
        rpy, tilt, axis = rng.uniform(-2, 2, (3, 3))
        parts.append(joint(f"j{k + 1}", parent, child, kind, xyz, rpy, axis / np.linalg.norm(axis)))
        parts.append(link(child, rng.uniform(0.5, 3), centre, tilt))
        parent = child
    return parts


def from_axes(axes_and_offsets, reach=math.pi):
    """A chain from rows such as ("z", (0, 0, 0.3)), ending at `tool0`."""
    more = f'<limit lower="{-reach}" upper="{reach}" velocity="2" effort="900"/>'
    parts, parent = [], "base"
    for k, (axis, xyz) in enumerate(axes_and_offsets):
        unit = [int(axis == name) for name in "xyz"]
        parts += limb(f"j{k + 1}", parent, f"l{k + 1}", xyz=xyz, axis=unit, more=more)
        parent = f"l{k + 1}"
    return parts + limb("mount", parent, "tool0", None, kind="fixed", xyz=(0, 0, 0.1))


def write_urdf(folder, parts):
    path = folder / "arm.urdf"
    path.write_text("\n".join(['<robot name="arm">', link("base", None), *parts, "</robot>"]))
    return path


def load_with_notes(*arguments, **keywords):
    """The robot, and all that loading it told the user."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", OlocqsWarning)
        robot = load_robot(*arguments, **keywords)
    notes = [str(warning.message) for warning in caught if warning.category is OlocqsWarning]
    return robot, "\n".join(notes)


def load(folder, parts, limits=None, **keywords):
    layers = {"acceleration": 5} if limits is None else limits
    return load_with_notes(write_urdf(folder, parts), layers, **keywords)[0]
