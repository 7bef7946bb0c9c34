"""The values that all stages share: assembly, mates, cell, steps and plan, with the tolerances and constants.

Nothing here reads a file or searches. Readers make these values, and the later stages take and return them.
"""
