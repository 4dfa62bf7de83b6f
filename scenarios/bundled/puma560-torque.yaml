# The PUMA 560 case with acceleration and jerk limits so high that the paper's torques bind.
#
# The robot brings the paper's velocity and torque limits (Table 2) and Lee's joint ranges.
format: 1
units: deg
robot: puma560
limits:
  acceleration: 10000
  jerk: 1000000
waypoints:  # Table 1
  - [10, 15, 45, 5, 10, 6]
  - [60, 25, 180, 20, 30, 40]
  - [75, 30, 200, 60, -40, 80]
  - [130, -45, 120, 110, -60, 70]
  - [110, -55, 15, 20, 10, -10]
  - [100, -70, -10, 60, 50, 10]
  - [-10, -10, 100, -100, -40, 30]
  - [-50, 10, 50, -30, 10, 20]
