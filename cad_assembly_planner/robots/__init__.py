"""Grasps, kit layout and arm motions for a given order."""
