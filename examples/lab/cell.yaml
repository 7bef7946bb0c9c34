version: 1
urdf: robot.urdf.xacro
workpiece: [0.5, 0, 0]
kit_areas:
  - {from: [0.25, 0.15], to: [0.65, 0.5]}
arms:
  - name: ur5
    tool: tcp
    home: [0, -1.9, 1.5, -1.1708, -1.5708, 0]
    payload: 4.1
    force_sensor: tool0
    gripper: {type: parallel, joint: finger_joint, closed: 0, open: 0.0425, stroke: 0.085, pad: [0.022, 0.022],
              speed: 0.15, tolerance: 0.0015}
joint_limits:
  shoulder_pan_joint: &slow {max_velocity: 1, max_acceleration: 5}
  shoulder_lift_joint: *slow
  elbow_joint: *slow
  wrist_1_joint: *slow
  wrist_2_joint: *slow
  wrist_3_joint: *slow
safety:
  max_force: 80
  workspace: {from: [0.1, -0.6, -0.002], to: [0.9, 0.7, 0.8]}
