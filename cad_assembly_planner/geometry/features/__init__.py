"""Recognises shapes in a mesh.

In: one or two solids. Out: their main axes, cylinders, profiles and threads.
"""
