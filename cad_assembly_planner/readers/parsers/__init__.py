"""One parser for each format that holds a single mesh. `mesh_file.PARSERS` lists them.

In: the bytes of an STL, OBJ or PLY file. Out: a `Mesh`.
"""
