format: 1
units: deg
limits:
  position: [[-180, 180], [-90, 90]]
  velocity: [90, 45]
  acceleration: [180, 180]
  jerk: [1.8e3, 1.8e3]
waypoints:
  - [0, 0]
  - [45, -18]
  - [90, 18]
start_velocity: [9, 0]
start_acceleration: [0, 18]
end_velocity: [18, 0]
end_acceleration: [0, -9]
tolerance: 1.8
overshoot: 18
