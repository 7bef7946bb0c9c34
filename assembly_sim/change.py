"""Something that a simulator has altered or held by fiat, and that a real cell would not."""

from dataclasses import dataclass
from enum import Enum


class ChangeKind(Enum):
    OVERLAP = "overlap"  # material was cut away, or two parts pass through each other
    BOND = "bond"  # parts are held together, with no joint that would
    FIXTURE = "fixture"  # a part is held in place, with no tooling that would
    TORQUE = "torque"  # a thread is made with no torque
    STANDARD = "standard"  # a part has what its standard gives it, and its model leaves out
    CELL = "cell"  # the cell is other than its file says
    WELDS = "welds"  # there is no contact at all


@dataclass(frozen=True)
class Change:
    """It holds from these `seconds` of the run on, `until` some later ones or to the end."""

    kind: ChangeKind
    parts: tuple[str, ...]
    text: str
    seconds: float = 0.0
    until: float | None = None

    def to_json(self) -> dict[str, object]:
        always = {"kind": self.kind.value, "parts": list(self.parts), "text": self.text, "seconds": self.seconds}
        return always | ({} if self.until is None else {"until": self.until})
