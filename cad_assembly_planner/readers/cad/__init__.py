"""One reader for each CAD program's format, and the OpenCASCADE process that meshes exact shapes.

In: a STEP, IGES, FreeCAD, Onshape or SolidWorks file. Out: an `Assembly`.
"""
