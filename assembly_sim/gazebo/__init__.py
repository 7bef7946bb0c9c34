"""Gazebo 11 as a physics engine, with no gazebo_ros."""
