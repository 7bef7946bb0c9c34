"""A product while it is being drawn. Its parts go by number, since their names depend on what else is added."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

from manifold3d import Manifold

BASE = 0  # the part that all modules are mounted on


class DraftJoint(NamedTuple):
    parts: frozenset[int]
    kind: str
    size: str
    drawn: str
    overlaps: bool


@dataclass
class Draft:
    names: list[str] = field(default_factory=list)
    solids: list[Manifold] = field(default_factory=list)
    joints: list[DraftJoint] = field(default_factory=list)


@dataclass(frozen=True)
class Site:
    """Where one module is drawn. In its frame the base lies between z = -`thickness` and 0, and is free on both sides.

    `tilt` turns that frame about x, in degrees: 0 on top, 90 on a wall, 180 below.
    """

    draft: Draft
    random: Random
    thickness: float
    position: tuple[float, float, float]
    tilt: float

    def length(self, least: float, most: float) -> float:
        """Returns a whole number of half millimetres, as a designer would choose."""
        return round(2 * self.random.uniform(least, most)) / 2

    def chance(self, probability: float = 0.5) -> bool:
        return self.random.random() < probability

    def add(self, names: str | Sequence[str], solid: Manifold) -> int:
        """Adds a part under one of `names`, and returns its number."""
        self.draft.names.append(names if isinstance(names, str) else self.random.choice(names))
        self.draft.solids.append(self._placed(solid))
        return len(self.draft.solids) - 1

    def cut(self, part: int, solid: Manifold) -> None:
        self.draft.solids[part] -= self._placed(solid)

    def join(self, first: int, second: int, kind: str, drawn: str, size: str = "", *, overlaps: bool = False) -> None:
        self.draft.joints.append(DraftJoint(frozenset((first, second)), kind, size, drawn, overlaps))

    def rest(self, first: int, second: int) -> None:
        self.join(first, second, "rest", "flat faces")

    def _placed(self, solid: Manifold) -> Manifold:
        return solid.rotate((self.tilt, 0, 0)).translate(self.position)
