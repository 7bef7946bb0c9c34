version: 1
urdf: ../../urdf/dual_ur5_vacuum.urdf.xacro
place_and_hold: true
workpiece: [0, 0, 0]
kit_areas:
  - {from: [0.2, -0.95], to: [0.75, 0.95]}
  - {from: [-0.75, -0.95], to: [-0.2, 0.95]}
arms:
  - &arm
    name: left
    tool: left_tcp
    home: [0.6, -1.9, 1.5, -1.1708, -1.5708, 0]
    payload: 1.0  # of the 1.6 kg that a 16 mm cup holds at 80 kPa
    gripper: {type: vacuum, cup: 0.016}
  - {<<: *arm, name: right, tool: right_tcp}
joint_limits: ../dual_ur5_limits.yaml
vices: {force: 500}
press: {from: [-0.7, -0.25], to: [0.7, 0.25], daylight: 0.25, force: 5000, speed: 0.02}
