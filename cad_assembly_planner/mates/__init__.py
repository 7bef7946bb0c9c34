"""What follows from CAD mates alone, with no look at the meshes.

In: an assembly with mates. Out: part poses, connection graphs, and the order in which connections are made.
"""
