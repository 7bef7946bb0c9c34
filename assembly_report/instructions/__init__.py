"""Illustrated work instructions for a person.

In: a plan, with or without robots. Out: instructions.html, instructions.pdf and bom.csv.
"""
