"""Teaching an order and grasps in the browser.

In: an assembly, a cell and the user's clicks. Out: an order and grasps for the assembly file.
"""
