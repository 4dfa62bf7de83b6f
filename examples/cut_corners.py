"""Follow a collision-checked joint path, and see what each degree of clearance buys."""

import numpy as np

import olocqs

robot = olocqs.load_robot("puma560")
path = np.radians(
    [
        [0, -45, 160, 0, 40, 0],
        [0, -80, 160, 0, 40, 0],
        [70, -80, 140, 20, 40, 0],
        [75, -78, 140, 20, 40, 0],  # a short segment
        [75, -40, 170, 20, 50, 30],
        [75, -59, 155, 20, 45, 15],  # a U-turn
    ]
)

for degrees in (0, 0.5, 2, 5):
    trajectory = olocqs.plan(path, robot, method="corners", deviation=np.radians(degrees))
    missed = np.linalg.norm(trajectory(trajectory.waypoint_times) - path, axis=1)
    print(
        f"deviation {degrees:3}°: {trajectory.duration:6.3f} s, "
        f"corners cut by {np.degrees(missed[1:-1]).round(2).tolist()}°"
    )
