"""Readers of assemblies that come as triangles.

In: a glTF or 3MF file, a folder of meshes, or one mesh that holds all parts. Out: an `Assembly`.
"""
