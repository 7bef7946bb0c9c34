"""Recognises rolling bearings by their designation or by their standard dimensions."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cad_assembly_planner.analysis.names import kind_named
from cad_assembly_planner.analysis.standard_parts.outline import Outline, outline_of
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.standards.fastener import Bearing

BEARING_WORDS = r"bearings?|\w*lager|roulement|rodamiento|rolamento|cuscinetto|подшипник|\w*轴承|\w*ベアリング|베어링"
# The bore, outside diameter and width of deep-groove ball bearings, in mm.
SIZES = {
    "623": (3, 10, 4), "624": (4, 13, 5), "625": (5, 16, 5), "626": (6, 19, 6), "627": (7, 22, 7), "629": (9, 26, 8),
    "604": (4, 12, 4), "605": (5, 14, 5), "606": (6, 17, 6), "607": (7, 19, 6), "608": (8, 22, 7), "609": (9, 24, 7),
    "683": (3, 7, 3), "684": (4, 9, 4), "685": (5, 11, 5), "686": (6, 13, 5), "688": (8, 16, 5),
    "693": (3, 8, 4), "694": (4, 11, 4), "695": (5, 13, 4), "696": (6, 15, 5), "698": (8, 19, 6),
    "MR85": (5, 8, 2.5), "MR105": (5, 10, 4), "MR115": (5, 11, 4), "MR128": (8, 12, 3.5), "MR148": (8, 14, 4),
    "6000": (10, 26, 8), "6001": (12, 28, 8), "6002": (15, 32, 9), "6003": (17, 35, 10), "6004": (20, 42, 12),
    "6005": (25, 47, 12), "6006": (30, 55, 13), "6200": (10, 30, 9), "6201": (12, 32, 10), "6202": (15, 35, 11),
    "6203": (17, 40, 12), "6204": (20, 47, 14), "6205": (25, 52, 15), "6206": (30, 62, 16), "6300": (10, 35, 11),
    "6301": (12, 37, 12), "6302": (15, 42, 13), "6304": (20, 52, 15), "6800": (10, 19, 5), "6801": (12, 21, 5),
    "6802": (15, 24, 5), "6803": (17, 26, 5), "6804": (20, 32, 7), "6805": (25, 37, 7), "6806": (30, 42, 7),
    "6900": (10, 22, 6), "6901": (12, 24, 6), "6902": (15, 28, 7), "6904": (20, 37, 9), "6905": (25, 42, 9),
}  # fmt: skip
_DESIGNATION = re.compile(r"(?<![a-z\d])F?(MR\d{2,3}|6\d{2,3})(?:[ _-]?(?:ZZ|2?Z|2?RS\w*))?(?![a-z\d])", re.IGNORECASE)
TOLERANCE = 8e-5  # m


def is_named_as_bearing(name: str) -> bool:
    is_designated = any(number.upper() in SIZES for number in _DESIGNATION.findall(name))
    return is_designated or bool(kind_named(name, {"bearing": BEARING_WORDS}))


def find_bearings(units: Iterable[Unit], solids: Mapping[str, Solid]) -> dict[str, Bearing]:
    """Returns the bearing for each part that is one, or is a piece of one."""
    rigid = (unit for unit in units if all(name in solids for name in unit))
    return {name: found for unit in rigid if (found := bearing_of([solids[n] for n in unit])) for name in unit}


def bearing_of(members: Sequence[Solid]) -> Bearing | None:
    """A plain ring is a spacer or a bush, whatever its size, unless its name says otherwise."""
    outline = outline_of(max(members, key=lambda solid: solid.hull.volume))
    if outline is None or not outline.is_hollow or outline.roundness < 0.95:
        return None
    pieces = [Outline(solid, outline.axis) for solid in members]
    if max(piece.radius for piece in pieces) > 1.01 * outline.radius or not all(p.is_hollow for p in pieces):
        return None
    bore = 2 * min(float(piece.corners[1].min()) for piece in pieces)
    outside = 2 * outline.true_radius(float(np.median(outline.outer)))
    width = max(piece.ends[1] for piece in pieces) - min(piece.ends[0] for piece in pieces)
    measured = np.array([bore, outside, width])
    standard = next((n for n, size in SIZES.items() if np.abs(np.array(size) / 1000 - measured).max() < TOLERANCE), "")
    part = outline.solid.part
    is_named = any(map(is_named_as_bearing, (part.name, *part.tree[-1:] * (len(members) > 1))))
    is_plain = len(members) == 1 and abs(part.mesh.volume / _ring_volume(outline) - 1) < 0.006
    if (is_named and width < outside) or (standard and not is_plain):
        return Bearing("F" * bool(standard and 2 * outline.radius > 1.05 * outside) + standard, bore, outside)
    return None


def _ring_volume(outline: Outline) -> float:
    """Returns the volume of the plain ring that has the part's section at its middle."""
    middle = len(outline.heights) // 2
    return float(np.pi * (outline.outer[middle] ** 2 - outline.inner[middle] ** 2).mean() * outline.length)
