"""Makes solids of the triangles that a file holds.

In: open, doubled or dense meshes. Out: closed solids, with notes on what was changed or left out.
"""
