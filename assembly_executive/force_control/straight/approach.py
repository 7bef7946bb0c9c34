"""What an insertion knows of its way beforehand, and what each attempt finds out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from assembly_executive.force_control.spiral_search import SpiralSearch
from assembly_executive.force_control.straight.edge_entry import EdgeEntry
from cad_assembly_planner.geometry.landings import TouchOff


@dataclass(frozen=True)
class Approach:
    """The part starts `travel` short of its seat, and may hit something at the `landings`, also measured from there.

    With `is_set_down`, the seat is a fixture. A press fit or a snap fit resists with up to `resistance`. If the cell's
    press is to make the last `stroke`, the part is only started in its fit.
    """

    travel: float
    landings: Sequence[float]
    touch_off: TouchOff | None
    is_set_down: bool
    resistance: float = 0.0
    stroke: float = 0.0
    has_lead_in: bool = False  # whether a chamfer draws the part into a tight fit


@dataclass
class Attempt:
    """The part `is_engaged` once it is past the mouth, and `is_walled` if a search has just met walls all round.

    It last stalled `level` short of its seat, and has done so `stalls` times there. It felt the rim at `felt_mouth`.
    """

    number: int = 0
    clock: float = 0.0
    is_engaged: bool = False
    is_walled: bool = False
    is_in_holder: bool = False
    is_in_doubt: bool = False  # whether it may be seated already
    level: float = math.inf
    stalls: int = 0
    felt_mouth: float = -math.inf
    spiral: SpiralSearch | None = None
    entry: EdgeEntry | None = None
