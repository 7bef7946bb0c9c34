"""The control loop: controllers, their manager, and the interface to the hardware.

In: a task or a trajectory, and measured positions. Out: velocity commands and events.
"""
