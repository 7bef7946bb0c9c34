# Cautious limits for the KR 6 R900 sixx: a tenth of its top speeds. Units are radians and seconds.
joint_limits:
  joint_a1:
    has_velocity_limits: true
    max_velocity: 0.6283185
    has_acceleration_limits: true
    max_acceleration: 10.0
    has_jerk_limits: true
    max_jerk: 1000.0
  joint_a2:
    has_velocity_limits: true
    max_velocity: 0.5235987
    has_acceleration_limits: true
    max_acceleration: 10.0
    has_jerk_limits: true
    max_jerk: 1000.0
  joint_a3:
    has_velocity_limits: true
    max_velocity: 0.6283185
    has_acceleration_limits: true
    max_acceleration: 10.0
    has_jerk_limits: true
    max_jerk: 1000.0
  joint_a4:
    has_velocity_limits: true
    max_velocity: 0.6649704
    has_acceleration_limits: true
    max_acceleration: 10.0
    has_jerk_limits: true
    max_jerk: 1000.0
  joint_a5:
    has_velocity_limits: true
    max_velocity: 0.6771877
    has_acceleration_limits: true
    max_acceleration: 10.0
    has_jerk_limits: true
    max_jerk: 1000.0
  joint_a6:
    has_velocity_limits: true
    max_velocity: 1.0733774
    has_acceleration_limits: true
    max_acceleration: 10.0
    has_jerk_limits: true
    max_jerk: 1000.0
