"""A portal press, whose head travels over its bed. The robots build on that bed, and keep clear while it works."""

from dataclasses import dataclass

import numpy as np

from assembly_base.transforms import Array

LEG = 0.04  # m that each leg of the portal takes beside the bed
HEAD = 0.25  # m from the daylight to the top of the portal


@dataclass(frozen=True, eq=False)
class PortalPress:
    """`bed` is [[x, y], [x, y]] on the table. The portal spans it along y, travels along x, and parks off the table.

    The work may be `daylight` high. The ram gives up to `force` in N, at `speed` in m/s.
    """

    bed: Array
    daylight: float
    force: float
    speed: float

    def lanes(self, reach: float) -> list[Array]:
        """Returns the strips of table on which the legs travel, out to `reach` in both senses."""
        front, back = self.bed[:, 1]
        return [np.array([[-reach, low], [reach, low + LEG]]) for low in (front - LEG, back)]

    def to_json(self) -> dict[str, object]:
        corners = {"from": self.bed[0].tolist(), "to": self.bed[1].tolist()}
        return corners | {"daylight": self.daylight, "force": self.force, "speed": self.speed}
