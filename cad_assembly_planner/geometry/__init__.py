"""Answers geometric queries about parts in assembled pose.

In: meshes and poses. Out: contacts, overlaps, and whether a path is free.
"""
