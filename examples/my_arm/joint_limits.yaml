# What a URDF cannot say, in MoveIt's layout. Ranges, velocities and torques come from arm.urdf.
joint_limits:
  waist:
    has_acceleration_limits: true
    max_acceleration: 12.0
    has_jerk_limits: true
    max_jerk: 150.0
  shoulder:
    has_acceleration_limits: true
    max_acceleration: 12.0
    has_jerk_limits: true
    max_jerk: 150.0
  elbow:
    has_acceleration_limits: true
    max_acceleration: 16.0
    has_jerk_limits: true
    max_jerk: 200.0
