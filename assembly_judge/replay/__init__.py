"""Checks a recorded run against the exact meshes.

In: a recording, with its cell and assembly. Out: the first collision of each pair.
"""
