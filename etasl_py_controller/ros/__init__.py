"""The controller on ROS. docs/ros.md lists its parameters, topics and services.

In: parameters, topics and service calls. Out: robot commands, joint states and events.
"""
