"""Works by feel: the insertion strategy, the search for a mouth, and the yielding grasp.

In: the poses of the tools and the wrenches on them. Out: their velocities.
"""
