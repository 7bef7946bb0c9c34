"""Where a gripper can hold a part, with one file for each kind of gripper.

In: a step and a scene. Out: grasps, the best first, and the moves that pick or turn a part with one.
"""
