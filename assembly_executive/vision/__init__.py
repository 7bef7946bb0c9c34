"""Finds loose and dropped parts in the depth camera's point clouds, and plans how to fetch them."""
