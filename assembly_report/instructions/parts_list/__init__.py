"""The bill of materials.

In: the parts. Out: one row for each shape, with its count and its size.
"""
