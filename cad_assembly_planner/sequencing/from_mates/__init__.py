"""Follows the order that the mates give, and checks it against the geometry.

In: an action plan. Out: steps, with what the second arm holds during each.
"""
