"""Chooses the arm, the grasp and the postures for each step.

In: assembly steps and a cell. Out: planned steps, or the reason why the arms cannot do one.
"""
