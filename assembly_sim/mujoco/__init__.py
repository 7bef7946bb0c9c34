"""MuJoCo as a physics engine.

In: a cell, its parts and joint velocities. Out: joint positions, part poses and forces.
"""
