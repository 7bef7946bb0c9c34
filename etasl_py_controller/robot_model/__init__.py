"""What the controller and the planner both need of a robot.

In: a robot from its URDF. Out: its kinematics, its joint limits and trajectories of its joints.
"""
