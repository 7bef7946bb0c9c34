"""All feasible orders at once.

In: a product, and perhaps a taught order. Out: counts, lists, rankings and precedence constraints.
"""
