"""The first three joints of the PUMA 600, from Tables 1 and 2 of Kim and Shin.

Table 2's inertias are second moments, ∫x², ∫y² and ∫z² about each link's origin: those of links
2 and 3 are m·l²/3, as for a rod. That also shows link 2's mass to be 15.91 kg, where the scan
reads 16.91.
"""

from collections.abc import Sequence

import numpy as np

from olocqs.kinematics.model import Body, Drive, Mass, build_model
from olocqs.kinematics.puma560 import link_frame
from olocqs.kinematics.robot import Robot
from olocqs.trajectory.limits import Limits

# Standard Denavit-Hartenberg d [m], a [m] and twist [quarter turns].
_LINKS = ((0, 0, -1), (0.1495, 0.432, 0), (0, 0, 1))

# Mass [kg], its centre [m] and the second moments [kg·m²], in the link's own frame.
_MASSES = (
    (2.27, (0.0, 0.0, 0.075), (0.00376, 0.00376, 0.0169)),
    (15.91, (-0.216, 0.0, 0.0), (0.9897, 0.1237, 0.1237)),
    (11.36, (0.0, 0.0, 0.216), (0.0074, 0.0074, 0.7067)),
)
_FOREARM = 0.432  # [m]


def puma600(payload: Sequence[Mass] = ()) -> Robot:
    """The arm. Its tip is the end of the forearm, in whose frame `payload` is given."""
    links = [link_frame(*link) for link in _LINKS]
    tip = links[-1] @ link_frame(_FOREARM, 0, 0)
    bodies = []
    for joint, (mass, centre, moments) in enumerate(_MASSES):
        second = np.diag(moments) - mass * np.outer(centre, centre)
        own = Mass(mass, np.array(centre), np.trace(second) * np.eye(3) - second)
        masses = [own.moved(links[joint]), *(part.moved(tip) for part in payload if joint == 2)]
        bodies.append(Body(links[joint - 1] if joint else np.eye(4), masses, joint))
    limits = Limits(
        position=np.radians([(-160, 160), (-225, 45), (-45, 225)]),
        velocity=np.radians(90),
        acceleration=np.radians(10_000),  # the paper has none; the torques bind long before this
        torque=[100, 150, 50],
    )
    return Robot("puma600", build_model(bodies, [Drive()] * 3, tip), limits)
