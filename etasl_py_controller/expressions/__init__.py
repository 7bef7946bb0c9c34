"""Symbolic values with exact derivatives.

In: numbers, joints and time. Out: expressions, and evaluators that run them with no allocation.
"""

from assembly_base.moved import forward_moved_names

forward_moved_names(__name__)
