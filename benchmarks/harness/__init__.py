"""Runs the command line as a process, measures it, and prints tables."""
