"""Gazebo 11 as a physics engine, with no gazebo_ros.

In: a cell, its parts and joint velocities. Out: joint positions, part poses and forces.
"""
