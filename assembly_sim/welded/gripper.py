"""A gripper with no contact: its fingers stop at the first part that they would meet, which is then welded to it."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
from manifold3d import Manifold

from assembly_base.transforms import Array
from assembly_sim.devices.gripper import FINGER_SETTLING, SimulatedGripper
from assembly_sim.mishaps import Mishaps
from assembly_sim.welded.attachments import Attachments
from assembly_sim.welded.inside_grip import SpreadingFingers
from assembly_sim.welded.pushing import Pusher
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.model.tolerances import GRIP_TOLERANCE
from cad_assembly_planner.scene.cell_shapes import CellShapes

WIDTH_PLAY = GRIP_TOLERANCE / 5


class WeldedGripper(SimulatedGripper):
    """`let_go` releases what this arm holds. The `pusher` is there once the fingers have narrowed on nothing."""

    def __init__(
        self,
        cell: Cell,
        arm: Arm,
        attachments: Attachments,
        mishaps: Mishaps,
        period: float,
        positions: Array,
        let_go: Callable[[], None],
    ) -> None:
        super().__init__(arm, attachments, mishaps, period, positions)
        self._cell = cell
        self._attachments = attachments
        self._let_go = let_go
        self._catches: str | None = None  # the part that the fingers will hold once they reach their goal
        self._narrows = False
        self.tool_pose: Callable[[], Array] = lambda: np.eye(4)
        self.pusher: Pusher | None = None

    @property
    def is_holding(self) -> bool:
        return self.pusher is None and bool(self._attachments.held_by(self.arm))

    def drive(self) -> float:
        if self.settling is None:
            return 0.0
        if self._has_settled():
            if self._catches is not None:
                self._attachments.attach(self.arm, self._catches)
            elif self._narrows and not (self.arm.gripper.is_vacuum or self._attachments.held_by(self.arm)):
                self.pusher = Pusher(self.arm, self._attachments, self._finger_hulls, self.tool_pose(), self._period)
            self.settling = None
        return self._glide()

    def _start(self, width: float, force: float, tool: Array) -> None:
        """The fingers stop at the first part that either meets. They hold it only if both meet the same load."""
        if self.pusher:
            self.pusher = None
            self._let_go()
        self.goal, self.settling, self._catches = width, FINGER_SETTLING, None
        self._narrows = width <= self.setpoint + WIDTH_PLAY
        if width <= self.setpoint:
            self._close(tool)
        else:
            self._let_go()
            if force and not self.arm.gripper.is_vacuum:
                self._spread()

    def _close(self, tool: Array) -> None:
        is_vacuum = self.arm.gripper.is_vacuum
        spans = self._attachments.between_pads(self.arm, tool, self.setpoint + WIDTH_PLAY)
        travels = {name: (self.setpoint + 2 * low, self.setpoint - 2 * high) for name, (low, high) in spans.items()}
        travel, caught = self._first_contact(travels)
        if self.setpoint - travel > self.goal or (is_vacuum and spans and not self.goal):
            self.goal, self._catches = self.setpoint - travel, caught
        is_free = not is_vacuum and self.goal < self.setpoint - WIDTH_PLAY
        if is_free and self._attachments.held_by(self.arm):  # then they held it from inside
            self._let_go()
            self._catches = None

    def _spread(self) -> None:
        stops = self._attachments.around_fingers(self._fingers(), self.setpoint, self.goal + 2 * GRIP_TOLERANCE)
        stop, caught = self._first_contact(stops)
        if stop <= self.goal:
            self.goal, self._catches = stop, caught

    def _first_contact(self, travels: Mapping[str, tuple[float, float]]) -> tuple[float, str | None]:
        """Returns the travel at the first contact, and the part that is gripped if both fingers meet its load.

        `travels` gives, for each part, the change of width at which each finger meets it.
        """
        if not travels:
            return np.inf, None
        first = min(travels, key=lambda name: min(travels[name]))
        load = [travels[name] for name in self._attachments.carried_with(first) if name in travels]
        earlier, later = sorted(np.min(load, axis=0).tolist())
        return earlier, first if later - earlier <= 2 * GRIP_TOLERANCE else None

    @cached_property
    def _shapes(self) -> CellShapes:
        return CellShapes(self._cell)

    def _fingers(self) -> SpreadingFingers:
        return SpreadingFingers(self._cell, self._shapes, self.arm, self._positions)

    def _finger_hulls(self) -> list[Manifold]:
        return self._fingers().hulls(self.width)
