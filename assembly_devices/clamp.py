"""A clamp or vice, which holds a base in its fixture."""

from typing import Protocol


class Clamp(Protocol):
    @property
    def max_force(self) -> float: ...

    def command(self, force: float) -> None:
        """Closes with a force in N, or opens at 0."""

    def is_closed(self) -> bool | None:
        """Returns None while the jaws move."""
