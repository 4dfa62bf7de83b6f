"""How near a blended motion comes to its vias' own settings, which often set its speed."""

from collections.abc import Sequence

import numpy as np

from olocqs.kinematics.pose_array import IDENTITY, compose, displacement, invert
from olocqs.planners.blend.arms import Arm
from olocqs.planners.blend.frames import in_base
from olocqs.planners.blend.path import Target
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.trajectory import Trajectory

SETTINGS = ("speed", "turn rate", "duration")
_STEPS = 10


def settings_use(trajectory: Trajectory, lead: Arm, targets: Sequence[Target]) -> Floats:
    """`(segments, steps, 3)` the use of the `SETTINGS` over equal steps of each segment.

    The tip's speed and rate of turn are those in its target's frame.
    """
    use, passes = np.zeros((len(targets), _STEPS, len(SETTINGS))), trajectory.waypoint_times
    for own, target, since, until in zip(use, targets, passes, passes[1:], strict=False):
        if until == since:
            continue
        times, step = np.linspace(since, until, _STEPS + 1, retstep=True)
        frames = in_base(target.frame, times, np.tile(IDENTITY, (len(times), 1)))
        tips = compose(invert(frames), np.array([lead.tip(q) for q in trajectory(times)]))
        moves = np.linalg.norm(displacement(tips[:-1], tips[1:]).reshape(-1, 2, 3), axis=2)
        own[:, :2] = moves / step / (target.speed, target.turn_rate)
        own[:, 2] = min(target.duration / (until - since), 1.0)
    return use
