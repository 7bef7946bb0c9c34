"""Checks whether a partial assembly is stable under gravity."""
