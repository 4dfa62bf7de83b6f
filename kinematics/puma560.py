"""The PUMA 560, in the joint convention of Fu, Gonzalez and Lee.

Lengths and ranges are Lee's. Masses, motors and friction are those of Corke and
Armstrong-Hélouvry (1994), as the Robotics Toolbox gives them, moved into Lee's frames. The other
limits are Table 2 of Zalzala and Morris (1988).
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from olocqs.kinematics.model import Body, Drive, Mass, build_model
from olocqs.kinematics.robot import Robot
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.limits import LOWER, UPPER, Limits, limit_table

_A2, _A3, _D2, _D4, _D6 = 0.4318, -0.02032, 0.14909, 0.43307, 0.05625

# Standard Denavit-Hartenberg d [m], a [m] and twist [quarter turns].
_LINKS = ((0, 0, -1), (_D2, _A2, 0), (0, _A3, 1), (_D4, 0, -1), (0, 0, 1), (_D6, 0, 0))

# Mass [kg], its centre [m] and the principal inertias [kg·m²], in the link's own frame.
_MASSES = (
    (0.0, (0.0, 0.0, 0.0), (0.0, 0.35, 0.0)),
    (17.4, (-0.3638, 0.006, 0.07745), (0.13, 0.524, 0.539)),
    (4.8, (0.0203, 0.0141, 0.070), (0.066, 0.086, 0.0125)),
    (0.82, (0.0, -0.019, 0.0), (0.0018, 0.0013, 0.0018)),
    (0.34, (0.0, 0.0, 0.0), (0.0003, 0.0004, 0.0003)),
    (0.09, (0.0, 0.0, -0.02425), (0.00015, 0.00015, 0.00004)),
)

# The gear ratio, then on the motor's side: inertia, viscous, and Coulomb friction each way.
_MOTORS = (
    (62.6111, 200e-6, 1.48e-3, 0.395, 0.435),
    (107.815, 200e-6, 0.817e-3, 0.126, 0.071),
    (53.7063, 200e-6, 1.38e-3, 0.132, 0.105),
    (76.0364, 33e-6, 71.2e-6, 0.0112, 0.0169),
    (71.923, 33e-6, 82.6e-6, 0.00926, 0.0145),
    (76.686, 33e-6, 36.7e-6, 0.00396, 0.0105),
)

_RANGES_DEG = ((-160, 160), (-225, 45), (-45, 225), (-110, 170), (-100, 100), (-266, 266))

_REACH_ROUNDING = 1e-11  # [m²] by which a pose on the edge of the workspace may fall outside
_STRAIGHT_WRIST = 1e-10  # |sin q5| under which axes 4 and 6 count as one line


def puma560(payload: Sequence[Mass] = ()) -> Robot:
    """The arm. Its tip is the flange, in whose frame `payload` is given."""
    links = [link_frame(*link) for link in _LINKS]
    bodies = []
    for joint, (mass, centre, inertia) in enumerate(_MASSES):
        masses = [Mass(mass, np.array(centre), np.diag(inertia)), *(payload if joint == 5 else ())]
        placement = links[joint - 1] if joint else np.eye(4)
        bodies.append(Body(placement, [part.moved(links[joint]) for part in masses], joint))
    drives = [
        Drive(gear**2 * inertia, gear**2 * viscous, gear * forward, gear * backward)
        for gear, inertia, viscous, forward, backward in _MOTORS
    ]
    limits = Limits(
        position=np.radians(_RANGES_DEG),
        velocity=np.radians([100, 95, 100, 150, 130, 110]),
        acceleration=np.radians([45, 40, 75, 70, 90, 80]),
        jerk=np.radians([60, 60, 55, 70, 75, 70]),
        torque=[97.6, 186.4, 89.4, 24.2, 20.1, 21.3],
    )
    return Robot("puma560", build_model(bodies, drives, links[-1]), limits, closed_form)


def link_frame(d: float, a: float, twist: int) -> Floats:
    """Tz(d) Tx(a) Rx(twist · 90°)"""
    cosine, sine = 1 - abs(twist), twist
    return np.array([[1, 0, 0, a], [0, cosine, -sine, 0], [0, sine, cosine, d], [0, 0, 0, 1.0]])


def closed_form(frame: Floats, near: Floats, limits: Limits) -> Floats:
    """`(8, 6)` joint angles that put the flange at `frame`; `(0, 6)` if it is out of reach.

    The branches are two shoulders × two elbows × two wrists. A straight wrist has a continuum of
    solutions, and gives those nearest to `near` that the ranges allow.
    """
    wrist_centre = frame[:3, 3] - _D6 * frame[:3, 2]
    branches = []
    for q1, q2, q3 in _arm_angles(*wrist_centre.tolist()):
        c1, s1, c23, s23 = math.cos(q1), math.sin(q1), math.cos(q2 + q3), math.sin(q2 + q3)
        base_in_forearm = [[c1 * c23, s1 * c23, -s23], [-s1, c1, 0.0], [c1 * s23, s1 * s23, c23]]
        wrist = base_in_forearm @ frame[:3, :3]
        branches += [(q1, q2, q3, *angles) for angles in _wrist_angles(wrist, near, limits)]
    return np.array(branches).reshape(-1, 6)


def _arm_angles(x: float, y: float, z: float) -> Iterator[tuple[float, float, float]]:
    """Joints 1 to 3 from the wrist centre.

    In the arm's plane, d2 from the first axis, the centre is at (r, −z) with r² = x² + y² − d2².
    It is Rz(q2)·(a2 + f·cos e, f·sin e), where f = |(a3, d4)| and e = q3 − atan2(d4, a3).
    """
    forearm = math.hypot(_A3, _D4)
    radius_squared = x * x + y * y - _D2**2
    along = (radius_squared + z * z - _A2**2 - forearm**2) / (2 * _A2)
    across_squared = forearm**2 - along * along
    if not min(radius_squared, across_squared) >= -_REACH_ROUNDING:
        return
    radius, across = math.sqrt(max(radius_squared, 0)), math.sqrt(max(across_squared, 0))
    for r in (radius, -radius):
        for side in (across, -across):
            yield (
                math.atan2(y, x) - math.atan2(_D2, r),
                math.atan2(-z, r) - math.atan2(side, _A2 + along),
                math.atan2(side, along) + math.atan2(_D4, _A3),
            )


def _wrist_angles(
    wrist: Floats, near: Floats, limits: Limits
) -> Iterator[tuple[float, float, float]]:
    """Joints 4 to 6 from `wrist` = Rz(q4) Ry(q5) Rz(q6).

    q6 is taken from what q4 leaves over, so the pose is exact however ill-defined q4 is.
    """
    (xx, xy, xz), (yx, yy, yz), (_, _, zz) = wrist.tolist()
    if math.hypot(xz, yz) > _STRAIGHT_WRIST:
        choices = [math.atan2(yz, xz), math.atan2(-yz, -xz)]
    else:
        choices = _shared_roll(math.atan2(-xy, yy), math.copysign(1, zz), near, limits)
    for q4 in choices:
        c4, s4 = math.cos(q4), math.sin(q4)
        yield (
            q4,
            math.atan2(c4 * xz + s4 * yz, zz),
            math.atan2(c4 * yx - s4 * xx, c4 * yy - s4 * xy),
        )


def _shared_roll(roll: float, sign: float, near: Floats, limits: Limits) -> list[float]:
    """Values of q4 with q4 + sign·q6 = roll, that share the turn in proportion to top speed."""
    lower, upper = limit_table(limits)[LOWER : UPPER + 1].tolist()
    share = limits.velocity[3] / (limits.velocity[3] + limits.velocity[5])
    shortest = math.remainder(roll - near[3] - sign * near[5], math.tau)
    choices = []
    for turn in (shortest, shortest - math.copysign(math.tau, shortest)):
        q6 = min(max(near[5] + sign * (1 - share) * turn, lower[5]), upper[5])
        choices.append(min(max(near[3] + turn - sign * (q6 - near[5]), lower[3]), upper[3]))
    return choices
