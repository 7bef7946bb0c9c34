"""A spindle with no contact. The screw follows its thread exactly, and no force acts on it."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from assembly_base.transforms import Array, invert
from assembly_devices.spindle import SpindleReading
from assembly_sim.devices.spindle import (
    CROSSED_TURNS,
    FRAME_SECONDS,
    RUNNING_SHARE,
    SPIN_UP_SECONDS,
    TIGHTENING_SECONDS,
    SimulatedSpindle,
    Work,
)
from assembly_sim.mishaps import Mishaps
from assembly_sim.physics import Physics
from assembly_sim.welded.attachments import Attachments
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.model.tool import Screwdriver, helix

CENTRING, TILT = 5e-4, math.radians(2)  # m and rad by which the bit may miss a screw, and a screw its thread


class WeldedSpindle(SimulatedSpindle):
    def __init__(
        self, cell: Cell, tool: Screwdriver, physics: Physics, attachments: Attachments, mishaps: Mishaps, period: float
    ) -> None:
        super().__init__(tool, mishaps, period)
        self._cell = cell
        self._physics = physics
        self._attachments = attachments

    def release(self) -> None:
        attachments, holder = self._attachments, self._attachments.holders[self.tool.body]
        if self.screw and (arm := self._arm()):
            attachments.weld(self.tool.body, None)
            attachments.detach(arm)
            attachments.weld(self.tool.body, holder)
        self.screw = ()

    def restore(self) -> None:
        held = self._attachments.held_by(arm) if (arm := self._arm()) else []
        screws = (self._attachments.turned_with(name, self._tip()) for name in held if name != self.tool.body)
        self.screw = next(screws, ())

    def _arm(self) -> Arm | None:
        return next((arm for arm in self._cell.arms.values() if self.tool.body in self._attachments.held_by(arm)), None)

    def _tip(self) -> Array:
        return self._poses()[self.tool.body] @ self.tool.tip

    def _take(self) -> None:
        attachments, arm = self._attachments, self._arm()
        name = attachments.ahead_of_bit(self._tip(), self.tool.feed, CENTRING)
        if arm and name and not self._mishaps.is_missed(attachments.unit[name]):
            self.screw = attachments.turned_with(name, self._tip())
            attachments.attach(arm, self.screw[0], self.screw)

    def _driving(self, depth: float, angle: float, torque: float, to_torque: bool) -> Work:
        poses, holder = self._poses(), self._attachments.holders[self.tool.body]
        tip, end = poses[self.tool.body] @ self.tool.tip, SpindleReading(depth, angle, RUNNING_SHARE * torque)
        seat = self._seat(tip, end) if self.screw and to_torque else end
        if not self.screw or seat is None:
            yield from self._spinning_in_the_air(angle)
            return
        end = replace(seat, torque=torque) if to_torque else end
        if depth > 0 and self._mishaps.is_crossed(self.screw):
            share = min(CROSSED_TURNS * math.tau / abs(end.angle), 0.5)
            end = SpindleReading(share * end.depth, share * end.angle, torque)
        yield from self._cycles(SPIN_UP_SECONDS)
        frames = math.ceil(abs(end.angle) / self.tool.speed / FRAME_SECONDS)
        for share in np.linspace(0, 1, frames + 1)[1:]:
            yield from self._cycles(FRAME_SECONDS)
            for name in self.screw:
                self._physics.place(name, helix(tip, share * end.depth, share * end.angle) @ poses[name])
                self._physics.weld(name, holder)
            self._attachments.revision += 1
        yield from self._cycles(TIGHTENING_SECONDS * (end.torque == torque))
        yield end

    def _seat(self, tip: Array, asked: SpindleReading) -> SpindleReading | None:
        """Returns the way to the screw's seat, or None if it is not on the axis of its thread in any other part."""
        displacements = self._attachments.displacements()
        from_screw, found = invert(displacements[self.screw[0]]) @ tip, []
        for way in (invert(tip) @ at @ from_screw for name, at in displacements.items() if name not in self.screw):
            if math.hypot(*way[:2, 3]) < CENTRING and way[2, 2] > math.cos(TILT):
                twist = math.remainder(math.atan2(way[1, 0], way[0, 0]) - asked.angle, math.tau)
                found.append(SpindleReading(float(way[2, 3]), asked.angle + twist))
        pitch = math.tau * abs(asked.depth / asked.angle)
        within = (way for way in found if way.depth < asked.depth + pitch)
        return min(within, key=lambda way: abs(way.depth - asked.depth), default=None)

    def _poses(self) -> Mapping[str, Array]:
        return dict(zip(self._attachments.solids, self._physics.part_poses(), strict=True))
