"""A press, whose ram pushes a part into its fit."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Stroke:
    """The ram comes down at `x` and `y`, until it is at the `height` or meets the `force`. All is in m and N.

    It carries a floating sleeve of these radii. With no `inner` one, that is a punch. Unless the press then `parks`,
    its head stays over the bed.
    """

    x: float
    y: float
    height: float
    force: float
    outer: float
    inner: float = 0.0
    parks: bool = True


@dataclass(frozen=True)
class PressReading:
    """The lowest height of the ram in m, the largest force of its stroke in N, and its way since it touched.

    `sliding_force` is that just before the part met its stop.
    """

    height: float
    force: float
    travel: float = 0.0
    sliding_force: float = 0.0


class Press(Protocol):
    @property
    def max_force(self) -> float: ...

    def stroke(self, stroke: Stroke) -> None: ...

    def reading(self) -> PressReading | None:
        """Returns None while the press moves."""
