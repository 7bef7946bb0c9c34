"""Finds the order of assembly, and the path of each part, with no robot motions.

In: an analysed assembly. Out: an `AssemblySequence` of steps.
"""
