"""The KUKA driver and its gripper on ROS.

In: parameters and topics. Out: a controller manager that runs on the robot.
"""
