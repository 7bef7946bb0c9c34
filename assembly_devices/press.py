"""A press, whose ram pushes a part into its fit."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class PressReading:
    """The ram's travel in m, and the largest force of its stroke in N."""

    depth: float
    force: float


class Press(Protocol):
    @property
    def max_force(self) -> float: ...

    def stroke(self, depth: float, force: float) -> None:
        """Lowers the ram until it reaches the depth or the force, and raises it again."""

    def reading(self) -> PressReading | None:
        """Returns None while the ram moves."""
