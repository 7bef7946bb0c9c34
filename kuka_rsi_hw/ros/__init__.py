"""The ROS shell of the KUKA driver and of its gripper."""
