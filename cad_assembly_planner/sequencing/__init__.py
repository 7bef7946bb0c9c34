"""The order of assembly, and the path of each part."""
