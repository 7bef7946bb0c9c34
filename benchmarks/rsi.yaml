joint_state_controller: {type: joint_state_controller/JointStateController, publish_rate: 50, publish_tf: true}
etasl_controller:
  type: etasl_ros_controllers/EtaslController
  joints: [joint_a1, joint_a2, joint_a3, joint_a4, joint_a5, joint_a6]
  task_specification: $(find cad_assembly)/benchmarks/rsi_task.lua
  output: {names: [tool], types: [Frame]}
