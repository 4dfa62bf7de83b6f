joint_limits:
  turn: {has_acceleration_limits: true, max_acceleration: 3.0}
  lift: {has_acceleration_limits: true, max_acceleration: 1.0}
