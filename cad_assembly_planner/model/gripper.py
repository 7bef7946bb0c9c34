"""Describes a gripper. The motion of its pads is measured on the URDF, so linkages work as well as slides."""

from dataclasses import dataclass

import numpy as np

from assembly_base.transforms import Array
from cad_assembly_planner.model.tolerances import FINGER_CLEARANCE, GRIP_TOLERANCE

USUAL_FORCE = 100.0  # N, for a gripper whose URDF gives no effort
VACUUM_SPEED = 0.03  # m/s of its nominal width, so that it takes 0.2 s to grip or release


@dataclass(frozen=True, eq=False)
class Gripper:
    """Two pads that close along the tool's y axis. `pad` is their size along x and z.

    From closed to open, the joint's `positions` give the `widths` between the pads, and the `reaches` of their centres
    along z. With no `joint`, it is a vacuum cup as wide as `pad`, whose face lies at the origin. Width 0 is suction.
    """

    joint: str
    stroke: float
    pad: Array
    speed: float
    positions: Array
    widths: Array
    reaches: Array
    tolerance: float = GRIP_TOLERANCE  # of the width that the gripper reports
    force: float = USUAL_FORCE  # N with which each pad presses

    @classmethod
    def vacuum(cls, diameter: float) -> "Gripper":
        widths = np.array([0.0, 2 * FINGER_CLEARANCE])
        return cls("", widths[1], np.full(2, diameter), VACUUM_SPEED, widths, widths, np.zeros(2))

    @property
    def is_vacuum(self) -> bool:
        return not self.joint

    @property
    def closed(self) -> float:
        return float(self.positions[0])

    @property
    def tip(self) -> Array:
        """The middle of the closed fingertips, or of the cup's face, in the tool's frame."""
        return np.array([0, 0, 0.0 if self.is_vacuum else self.reaches[0] + self.pad[1] / 2])

    def position(self, width: float) -> float:
        """Returns the joint position at which the pads are `width` apart."""
        return float(np.interp(width, self.widths, self.positions))

    def width(self, position: float) -> float:
        sense = np.sign(self.positions[-1] - self.closed)
        return float(np.interp(sense * position, sense * self.positions, self.widths))

    def reach(self, width: float) -> float:
        return float(np.interp(width, self.widths, self.reaches))

    def to_json(self) -> dict[str, object]:
        if self.is_vacuum:
            return {"type": "vacuum", "cup": float(self.pad[0])}
        sizes = {"stroke": self.stroke, "pad": self.pad.tolist(), "speed": self.speed}
        ends = {"closed": self.closed, "open": float(self.positions[-1])}
        return {"type": "parallel", "joint": self.joint, **sizes, **ends, "tolerance": self.tolerance}
