"""Brings a held part to its seat. Under contact, the last straight stretch is done by feel."""

from assembly_executive.actions.conditions import (
    SEATED,
    require_anchors_in_place,
    require_held,
    require_load_in_place,
)
from assembly_executive.job import Observation
from assembly_executive.skills.base import BaseSkill


class Insert(BaseSkill):
    def precondition(self, seen: Observation) -> None:
        require_held(self.planned, seen)
        require_anchors_in_place(self.planned, seen, but=self.planned.part)

    def postcondition(self, seen: Observation) -> None:
        """A part that has felt its seat may be off its planned place."""
        require_held(self.planned, seen)
        if not any(motion in self.settings.guided for motion in self.planned.motions):
            require_load_in_place(self.planned, seen, SEATED, "its seat")
