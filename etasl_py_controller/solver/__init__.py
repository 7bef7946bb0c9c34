"""The quadratic program of one control cycle.

In: a task's active groups and the measured state. Out: joint velocities within the limits.
"""
