"""Benchmarks: ./run bench [NAME]. Speeds are compared within one run."""
