"""Finds the contacts between exact meshes, and hands them to MuJoCo."""
