"""Simulates empty fingers that push a part with their tips. They can neither pull it nor move it sideways."""

from collections.abc import Callable

import numpy as np
from manifold3d import Manifold

from assembly_base.transforms import Array
from assembly_sim.welded.attachments import Attachments
from cad_assembly_planner.model.cell import Arm

TOUCH = 1e-4  # m ahead of the fingertips, within which a part counts as touched
AT_REST = 1e-3  # m/s
BACKING_OFF = 2e-5  # m; less is the servos' overshoot
FINGER_LEVER = 0.02  # m from the tool's axis, at which a turn is measured
SLIDING_OFF = 5e-4  # m to a side


class Pusher:
    """Pushes a part once the tool starts along its z axis from rest. `fingers` gives their shapes in the cell."""

    def __init__(
        self, arm: Arm, attachments: Attachments, fingers: Callable[[], list[Manifold]], tool: Array, period: float
    ) -> None:
        self._arm, self._attachments, self._fingers, self._period = arm, attachments, fingers, period
        self._last = self._start = tool
        self._was_at_rest, self._furthest, self.is_pushing = True, 0.0, False

    def follow(self, tool: Array) -> bool:
        """Takes the tool's pose after each step. Returns whether the fingertips have just left the part."""
        change, self._last = tool - self._last, tool.copy()
        step = change[:3, 3]
        if self.is_pushing:
            x, y, z = (tool[:3, 3] - self._start[:3, 3]) @ self._start[:3, :3]
            self._furthest = max(self._furthest, z)
            self.is_pushing = z > self._furthest - BACKING_OFF and np.hypot(x, y) < SLIDING_OFF
            return not self.is_pushing
        length = float(np.linalg.norm(step))
        rested_before, self._was_at_rest = self._was_at_rest, length < AT_REST * self._period
        if rested_before and not self._was_at_rest and _is_forwards(change, tool):
            part = self._attachments.ahead_of(self._fingers(), tool[:3, 2], TOUCH)
            if part is not None:
                self._attachments.attach(self._arm, part)
                self._start, self._furthest, self.is_pushing = self._last, 0.0, True
        return False


def _is_forwards(change: Array, tool: Array) -> bool:
    """Whether the tool advances by more than it turns or moves sideways."""
    step = change[:3, 3]
    return bool(step @ tool[:3, 2] > max(np.linalg.norm(step) / 2, FINGER_LEVER * np.abs(change[:3, :3]).max()))
