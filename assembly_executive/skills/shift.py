"""Moves a part that is already fitted along its fit, as when a bolt is slid into its slot."""

from assembly_executive.skills.insert import Insert


class Shift(Insert):
    """It has the conditions and the motions of an insertion."""
