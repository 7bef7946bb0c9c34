"""Calibrates a cell from points that its arms have touched. docs/lab.md describes the procedure.

In: a cell, a file of touched points, and perhaps a plan. Out: the corrected cell, the residuals, and the fitted plan.
"""
