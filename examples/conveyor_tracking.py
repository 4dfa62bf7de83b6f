"""Catch a part on a conveyor, wait for a hand to leave the way, and carry the part to a tray."""

import numpy as np

import olocqs

CYCLE = 0.002
BELT = np.array([0.2, 0, 0, 0, 0, 0])  # [m/s], then [rad/s]
limits = olocqs.Limits(
    velocity=[1, 1, 1, 3, 3, 3], acceleration=[5, 5, 5, 20, 20, 20], jerk=[60] * 3 + [250] * 3
)
tracker = olocqs.Tracker(limits, olocqs.Pose([0, 0, 0.4], [0, 0, 0, 1]), CYCLE)


def camera(time):
    return olocqs.Pose([-0.1 + BELT[0] * time, 0.4, 0.1], [0, 0, 0.6, 0.8])


def range_finder(time, xyz):
    """The distance to a hand, less a margin, until it is taken away."""
    return np.linalg.norm(xyz - [0.06, 0, 0.1]) - 0.1 if time < 2.5 else None


state = tracker.step()
while not state.passed:
    tracker.retarget(camera(state.time), velocity=BELT)
    state = tracker.step()
error = np.linalg.norm(tracker.pose.xyz - camera(state.time).xyz)
print(f"{state.time:.3f} s: locked on, {error:.1g} m from the part, at {state.velocity[0]:.3f} m/s")

tracker.retarget(olocqs.Pose([0.06, -0.4, 0.1], [0, 0, 0, 1]))
waiting = False
while not state.idle:
    state = tracker.step(free_distance=range_finder(state.time, tracker.pose.xyz))
    if not waiting and not state.velocity.any():
        waiting = True
        print(f"{state.time:.3f} s: waiting for the hand, at {tracker.pose.xyz.round(3)}")
print(f"{state.time:.3f} s: at the tray, {tracker.pose.xyz}")
