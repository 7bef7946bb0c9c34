"""Takes hold of a part, with the fingers, a cup or a screwdriver's bit."""

from assembly_executive.actions.conditions import (
    require_anchors_in_place,
    require_empty,
    require_held,
)
from assembly_executive.job import Observation
from assembly_executive.skills.base import BaseSkill


class Grasp(BaseSkill):
    def precondition(self, seen: Observation) -> None:
        require_empty(self.planned, seen)
        require_anchors_in_place(self.planned, seen)

    def postcondition(self, seen: Observation) -> None:
        require_held(self.planned, seen)
