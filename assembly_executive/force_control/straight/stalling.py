"""Tells when a part that is pushed has stopped moving."""

from collections import deque

import numpy as np

from assembly_executive.force_control.compliance import CompliantTool

STALL_TIME, STALL = 0.16, 2e-5  # s, and m of progress within them
SETTLING_TIME = 2.0  # s after which a part that rocks on its seat, or creeps between the pads, counts as stalled
CREEP = 6e-5  # m within the same time


class StallWatch:
    """A turn counts as the way that it makes at this `radius`."""

    def __init__(self, tool: CompliantTool, radius: float) -> None:
        self._tool = tool
        self._radius = radius
        self._history: deque[np.ndarray] = deque(maxlen=round(STALL_TIME / tool.period))
        self._loaded_for = 0.0

    def reset(self) -> None:
        self._history.clear()
        self._loaded_for = 0.0

    def has_stalled(self, push: float, pace: float) -> bool:
        """Call it in each cycle, with the force that is being applied."""
        tool = self._tool
        if tool.push < 0.6 * push * min(4 * pace, 1) or not pace:
            self._history.clear()
            return False
        self._loaded_for += tool.period * pace
        self._history.append(np.concatenate(([tool.remaining], tool.turn * self._radius)))
        if len(self._history) < (self._history.maxlen or 0):
            return False
        moved = np.abs(self._history[-1] - self._history[0])
        return bool(moved.max() < STALL or (self._loaded_for > SETTLING_TIME and moved[0] < max(STALL, CREEP * pace)))
