"""Line drawings with hidden lines removed, made by ray casting so that no display or GPU is needed.

In: meshes and a camera. Out: SVG.
"""
