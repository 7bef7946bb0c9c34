"""The ROS shell of the controller. docs/ros.md lists its parameters, topics and services."""
