"""The ROS nodes that join several packages.

In: parameters, goals and service calls. Out: plans, a running cell, and a run's result.
"""
