"""Lets go of a part, and takes the arm away."""

from assembly_executive.actions.conditions import (
    NEAR,
    require_empty,
    require_load_in_place,
)
from assembly_executive.job import Observation
from assembly_executive.skills.base import BaseSkill


class Release(BaseSkill):
    def postcondition(self, seen: Observation) -> None:
        require_empty(self.planned, seen)
        if not self.settings.uses_contact:
            require_load_in_place(self.planned, seen, NEAR, "where it was let go")
