"""A press with no contact. The part goes wherever the ram does, and no force acts on it."""

from collections.abc import Collection

import numpy as np

from assembly_base.transforms import invert, pose
from assembly_sim.devices.press import Pressing, SimulatedPress
from assembly_sim.devices.spindle import FRAME_SECONDS
from assembly_sim.physics import Physics
from assembly_sim.welded.attachments import Attachments
from cad_assembly_planner.model.cell import Cell

AS_ONE = 2e-4  # in any element of two parts' displacements


class WeldedPress(SimulatedPress):
    def __init__(self, cell: Cell, physics: Physics, attachments: Attachments, period: float) -> None:
        super().__init__(cell, attachments, period)
        self._physics = physics
        self._attachments = attachments

    def _group_of(self, part: str) -> Collection[str]:
        displacements = self._solids.displacements()
        from_part = invert(displacements[part])
        return [name for name, at in displacements.items() if np.abs(from_part @ at - np.eye(4)).max() < AS_ONE]

    def _pressing(self, part: str, way: float, force: float) -> Pressing:
        poses, group = dict(zip(self._solids.solids, self._physics.part_poses(), strict=True)), self._group_of(part)
        holders = {name: self._attachments.holders[name] for name in group}
        for down in np.linspace(0, way, round(way / self.press.speed / FRAME_SECONDS) + 2)[1:]:
            yield from self._waiting(FRAME_SECONDS)
            for name in group:
                self._attachments.weld(name, None)
            for name in group:
                self._physics.place(name, pose((0, 0, -down)) @ poses[name])
            for name, holder in holders.items():
                self._attachments.weld(name, holder)
        return way, 0.0, 0.0
