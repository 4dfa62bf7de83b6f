"""Plan for your own arm, from a URDF and a MoveIt limits file, and see what a payload costs.

The same from a shell, in my_arm/:

    olocqs plan path.csv --robot arm.urdf --limits joint_limits.yaml --payload 2 --out motion.csv
"""

from pathlib import Path

import numpy as np

import olocqs

FILES = Path(__file__).parent / "my_arm"

waypoints = np.loadtxt(FILES / "path.csv", delimiter=",", skiprows=1)

for payload in (0.0, 2.0, 2.5):
    robot = olocqs.load_robot(FILES / "arm.urdf", FILES / "joint_limits.yaml", payload=payload)
    trajectory = olocqs.plan(waypoints, robot)
    print(f"carrying {payload} kg: {trajectory.duration:.3f} s")

trajectory.save("motion.csv", rate=250)
trajectory.plot(robot.limits).savefig("motion.png")
print("wrote motion.csv and motion.png")

try:
    overloaded = olocqs.load_robot(FILES / "arm.urdf", FILES / "joint_limits.yaml", payload=5)
    olocqs.plan(waypoints, overloaded)
except olocqs.InputError as error:
    print(f"carrying 5.0 kg: {error}")
