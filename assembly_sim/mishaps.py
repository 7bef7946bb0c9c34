"""The failures that a user can inject into a simulated run."""

from collections.abc import Collection

from assembly_base.errors import InputError, unknown_name

MISHAPS = ("drop", "miss", "cross")
DROP_HEIGHT = 0.015  # m above where the part lay


class Mishaps:
    """Each happens once, to one part.

    "drop" lets the part slip out soon after it is next lifted. "miss" makes the next grasp of it fail, as a sticking
    valve does. "cross" makes a screw jam the next time that a screwdriver drives it in.
    """

    def __init__(self) -> None:
        self.drops: dict[str, float | None] = {}  # the height at which each part last lay
        self.misses: set[str] = set()
        self._crossed: set[str] = set()

    def add(self, mishap: str, part: str) -> None:
        if mishap not in MISHAPS:
            raise InputError(unknown_name("mishap", mishap, MISHAPS))
        if mishap == "drop":
            self.drops[part] = None
        else:
            (self._crossed if mishap == "cross" else self.misses).add(part)

    @property
    def pending(self) -> list[tuple[str, str]]:
        waiting = zip(MISHAPS, (self.drops, sorted(self.misses), sorted(self._crossed)), strict=True)
        return [(mishap, part) for mishap, parts in waiting for part in parts]

    def is_missed(self, unit: Collection[str]) -> bool:
        return _take(self.misses, unit)

    def is_crossed(self, unit: Collection[str]) -> bool:
        return _take(self._crossed, unit)

    def is_dropped(self, part: str, height: float, is_held: bool) -> bool:
        if (lay_at := self.drops[part]) is None or not is_held:
            self.drops[part] = height
        elif height > lay_at + DROP_HEIGHT:
            del self.drops[part]
        return part not in self.drops


def _take(waiting: set[str], unit: Collection[str]) -> bool:
    is_due = not waiting.isdisjoint(unit)
    waiting.difference_update(unit)
    return is_due
