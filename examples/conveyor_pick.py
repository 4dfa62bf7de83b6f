"""Meet a part on a moving belt, ride along with it, and lift it off."""

import numpy as np

import olocqs
from olocqs import Pose, Via

DOWN = [0, 1, 0, 0]  # the flange points at the floor


def belt(time: float) -> Pose:
    """Where the part is, at any time."""
    return Pose([0.55, -0.25 + 0.08 * time, -0.4], [0, 0, 0, 1])


robot = olocqs.load_robot("puma560", {"acceleration": 7.0, "jerk": 70.0})
start = np.radians([-40, -45, 180, 0, 45, -40])
vias = [
    Via(Pose([0, 0, 0.15], DOWN), frame=belt),
    Via(Pose([0, 0, 0], DOWN), frame=belt, speed=0.15, preview=1),  # arrive matched to the belt
    Via(Pose([0, 0, 0], DOWN), frame=belt, duration=0.8, preview=0),  # ride, and only then lift
    Via(Pose([0, 0, 0.2], DOWN), frame=belt),
    Pose([0.25, 0.5, -0.2], DOWN),
]
blend = olocqs.Blend(speed=0.3, load=olocqs.Load(2.0, xyz=[0, 0, 0.08], max_force=24))

trajectory = olocqs.plan([start, *vias], robot, method="blend", blend=blend)

met, left = trajectory.waypoint_times[2:4]
slip = max(
    np.linalg.norm(robot.forward(trajectory(time)).xyz - belt(time).xyz)
    for time in np.linspace(met, left, 50)
)
print(f"travel time {trajectory.duration:.3f} s")
print(f"on the part from {met:.3f} s to {left:.3f} s, within {1e6 * slip:.2f} µm")
