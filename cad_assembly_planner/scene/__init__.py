"""The robot cell as the planner sees it.

In: a cell, and where the parts are. Out: collision checks, inverse kinematics and straight tool moves.
"""
