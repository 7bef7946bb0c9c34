"""Chooses the arm and grasp for each step, and plans the timed motions.

In: assembly sequences and a cell. Out: a `RobotPlan` of skills.
"""
