controller:
  start: {shoulder_lift_joint: -1.57, elbow_joint: 1.57, wrist_1_joint: -1.57, wrist_2_joint: -1.57}

joint_state_controller:
  type: joint_state_controller/JointStateController
  publish_rate: 50
  publish_tf: true

etasl_controller:
  type: etasl_ros_controllers/EtaslController
  joints: &joints [shoulder_pan_joint, shoulder_lift_joint, elbow_joint, wrist_1_joint, wrist_2_joint, wrist_3_joint]
  task_specification: $(find cad_assembly)/examples/tasks/laser.lua
  input: {names: [centre], types: [Vector]}
  output: {names: [spot, error], types: [Vector, Scalar]}

trajectory_controller:
  type: velocity_controllers/JointTrajectoryController
  joints: *joints
