"""Finds the order that a mechanic would take: on a base, with subassemblies, holds and turn-overs.

In: a product and its joints. Out: steps.
"""
