"""Pushes a part home with the fingertips, where no grasp has room at its seat."""

from collections.abc import Iterator
from functools import partial

from assembly_executive.actions.conditions import (
    SEATED,
    require_anchors_in_place,
    require_empty,
    require_load_in_place,
)
from assembly_executive.actions.moving import move
from assembly_executive.job import Action, Observation, Station
from assembly_executive.skills.base import BaseSkill
from assembly_executive.task.motion_task import group_name
from cad_assembly_planner.model.plan import Motion


class Press(BaseSkill):
    is_resumable = False  # a checkpoint does not hold that the fingertips are on the part

    def precondition(self, seen: Observation) -> None:
        require_empty(self.planned, seen)
        require_anchors_in_place(self.planned, seen)

    def postcondition(self, seen: Observation) -> None:
        if not any(motion in self.settings.guided for motion in self.planned.motions):
            require_load_in_place(self.planned, seen, SEATED, "its seat")

    def motion(self, number: int, motion: Motion, is_loaded: bool) -> tuple[str, Action]:
        if motion.kind != "mate":
            return super().motion(number, motion, is_loaded)
        return "push", partial(self._push, group_name(self.index, number))

    def _push(self, group: str, station: Station) -> Iterator[None]:
        station.track_with_tool(self.planned.arm, self.planned.load)
        try:
            yield from move(group, station, is_alone=False)
        finally:
            station.track_with_tool(self.planned.arm, ())
