# A third kind of robot, described by its files alone: seven joints, link meshes, and a gripper of its own.
version: 1
urdf: robot.urdf.xacro
workpiece: [0.55, 0, 0]
kit_areas:
  - {from: [0.1, 0.2], to: [0.75, 0.7]}
  - {from: [0.1, -0.7], to: [0.75, -0.2]}
arms:
  - name: arm
    tool: tcp
    home: [0, 0.2, 0, -1.4, 0, 1.54, 0]
    payload: 6
    gripper: {type: parallel, joint: finger_joint, closed: 0, open: 0.05, stroke: 0.1, pad: [0.018, 0.018], speed: 0.1}
joint_limits:
  joint_1: &limits {max_acceleration: 4}
  joint_2: *limits
  joint_3: *limits
  joint_4: *limits
  joint_5: *limits
  joint_6: *limits
  joint_7: *limits
