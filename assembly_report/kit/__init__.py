"""The kit sheet, for the person who loads the cell.

In: a plan with robots. Out: kit.pdf, and the table plans that a run shows for a refill.
"""
