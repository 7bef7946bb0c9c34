"""Simulated cells, and the replay that checks what they did.

In: a cell, its parts and velocity commands. Out: measured poses and forces, a recording, and its collisions.
"""
