"""Fits the pose of a known shape to what the camera has seen."""
