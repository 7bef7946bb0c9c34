"""Simulated cells, which offer the same devices as real ones.

In: a world of bodies, joints and tooling, and the devices' commands. Out: their readings, and a recording of the truth.
"""
