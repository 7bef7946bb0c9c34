"""Turns a part into its thread, with the screwdriver or with the wrist."""

from assembly_executive.actions.conditions import (
    require_held,
)
from assembly_executive.job import Observation
from assembly_executive.skills.insert import Insert
from cad_assembly_planner.model.plan import ToolUse


class Screw(Insert):
    def torque(self, use: ToolUse) -> float:
        """Returns the joint's torque, as far as the driver has it."""
        load, most = set(self.planned.load), super().torque(use)
        own = (joint.torque for joint in self.settings.plan.joints if len(joint.pair & load) == 1 and joint.torque)
        return min(max(own, default=most), most)

    def postcondition(self, seen: Observation) -> None:
        """The spindle has judged its own work, and a tight screw may stand at any angle."""
        if any(isinstance(action, ToolUse) for action in self.planned.actions):
            require_held(self.planned, seen)
        else:
            super().postcondition(seen)
