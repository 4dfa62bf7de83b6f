"""Two arms carry a bar between them. The one with less to spare sets the pace for both."""

import numpy as np

import olocqs
from olocqs import Pose

robot = olocqs.load_robot("puma560", {"acceleration": 20.0, "jerk": 500.0})
opposite = Pose([1.6, 0, 0], [0, 0, 1, 0])  # the second arm faces the first
posture = np.radians([-15, -45, 180, 0, 45, -15])
grip = robot.forward(posture)
path = [
    np.concatenate((posture, posture)),  # the start holds both arms' joints
    Pose(grip.xyz + np.array([0, 0, 0.1]), grip.quat_xyzw),
    Pose(grip.xyz + np.array([0, 0.25, 0.1]), grip.quat_xyzw),
]
bar = olocqs.Load(8.0, xyz=[-0.16, 0, 0], inertia=[0.01, 0.1, 0.1])

for share in (0.0, 0.5, 1.0):
    blend = olocqs.Blend(load=bar, partners=[olocqs.Partner(robot, base=opposite, share=share)])
    trajectory = olocqs.plan(path, robot, method="blend", blend=blend)
    print(f"second arm carries {share:.0%}: {trajectory.duration:.3f} s, {trajectory.dof} joints")
