"""Whether a stage stands under gravity.

In: the units that are in place, and their contacts. Out: those that would fall, and the fixtures that they need.
"""
