"""Works out part poses and the order of connections from the CAD mates, with no collision checks.

In: an assembly with mates. Out: part poses, connection graphs, and the order in which connections are made.
"""
