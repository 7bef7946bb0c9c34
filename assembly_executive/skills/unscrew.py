"""Turns a part out of its thread, wholly or only so far as to loosen it."""

from assembly_executive.skills.screw import Screw


class Unscrew(Screw):
    """It has the conditions of turning a screw in. The planned angle gives the sense."""
