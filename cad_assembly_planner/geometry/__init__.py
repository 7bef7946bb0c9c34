"""Meshes, solids, contacts and collisions."""
