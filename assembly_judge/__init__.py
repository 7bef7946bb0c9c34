"""Judges a run from its recorded state. It knows the parts and their joints, and shares no code with the skills.

In: a recording. Out: whether each part is seated, and the first collision of each pair of bodies.
"""
