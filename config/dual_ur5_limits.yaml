# Universal Robots publishes no acceleration limits. These keep the joints inside their torque limits.
joint_limits:
  left_shoulder_pan_joint: {max_acceleration: 5}
  left_shoulder_lift_joint: {max_acceleration: 5}
  left_elbow_joint: {max_acceleration: 5}
  left_wrist_1_joint: {max_acceleration: 8}
  left_wrist_2_joint: {max_acceleration: 8}
  left_wrist_3_joint: {max_acceleration: 8}
  right_shoulder_pan_joint: {max_acceleration: 5}
  right_shoulder_lift_joint: {max_acceleration: 5}
  right_elbow_joint: {max_acceleration: 5}
  right_wrist_1_joint: {max_acceleration: 8}
  right_wrist_2_joint: {max_acceleration: 8}
  right_wrist_3_joint: {max_acceleration: 8}
