"""Follows a screw through the parts around its shank, to find those that it threads into and those that it clamps."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.features.radial_rays import Axis, between
from cad_assembly_planner.model.standards.fastener import Fastener
from cad_assembly_planner.model.standards.thread_size import nominal_size

SLICE = 4e-4  # m between two rings of rays
MOST_SLICES = 120
LEAST_WALL = 0.3  # share of a ring that must meet the part; a slot has about half
WIDEST_THREAD = 1.012  # of the nominal diameter; a wider hole is a clearance hole
FACETED = 1.09  # the largest radius over the least, in a hole of eight sides or more
WIDEST_NUT = 1.15
TAP_DRILL_SHARES = (0.72, 0.92)  # of the nominal diameter; CAD draws a tapped hole at this size
LEAST_UNDRILLED = 0.8  # diameters that a screw must reach into solid material, for a hole to be meant there
LEAST_ENGAGEMENT = 0.4  # diameters; with less, the tip only pokes into the part


@dataclass(frozen=True)
class ScrewHole:
    """The `part` surrounds the shank between the heights `low` and `high`, with a hole of `diameter`, or 0 for none."""

    part: str
    low: float
    high: float
    diameter: float
    is_thread: bool = False

    @property
    def length(self) -> float:
        return self.high - self.low


def nominal_diameter(screw: Fastener) -> float:
    return screw.thread.diameter if screw.thread else 2 * screw.radius


def screw_holes(name: str, near: Iterable[str], layout: AssemblyGeometry) -> list[ScrewHole]:
    """Returns the holes from the head down. The part may be a pin with a plain head, as a simplified screw has."""
    screw = layout.fasteners[name]
    holes = sorted(filter(None, (_hole(screw, other, layout) for other in near)), key=lambda hole: -hole.low)
    threads = _threaded(screw, holes, layout)
    return [replace(hole, is_thread=hole in threads) for hole in holes]


def _hole(screw: Fastener, other: str, layout: AssemblyGeometry) -> ScrewHole | None:
    axis, solid = Axis(screw.centre, screw.axis), layout.solids[other]
    own = axis.heights(solid.hull.vertices)
    top = screw.shoulder if screw.head != "countersunk" else (screw.shoulder + screw.ends[1]) / 2
    low, high = max(screw.ends[0], float(own.min())), min(top, float(own.max()))
    if high - low < SLICE / 20:
        return None
    count = int(np.clip((high - low) / SLICE, 4, MOST_SLICES))
    heights = between(low, high, count)
    radii = axis.inner_radii(solid.probe, heights)
    is_wall = radii < max(0.97 * screw.outer_radius, 0.55 * nominal_diameter(screw))
    is_around = (is_wall.mean(axis=1) >= LEAST_WALL) & (is_wall & np.roll(is_wall, radii.shape[1] // 2, 1)).any(axis=1)
    if not is_around.any():
        return None
    rings = np.minimum(radii[is_around], 1)
    # The corners of a faceted hole lie on its true surface. In any other shape, the narrow places count.
    is_faceted = rings.max(axis=1) < FACETED * rings.min(axis=1)
    narrowest = 2 * np.where(is_faceted, rings.max(axis=1), np.percentile(rings, 15, axis=1))
    # A part may have a clearance hole above its thread, and the tip may poke into the end of a blind hole.
    diameter = float(np.percentile(narrowest[narrowest > 0], 20)) if (narrowest > 0).mean() > 0.3 else 0.0
    is_narrow = narrowest <= WIDEST_THREAD * nominal_diameter(screw)
    around, half = heights[is_around][is_narrow if is_narrow.any() else slice(None)], (high - low) / count / 2
    return ScrewHole(other, float(around.min() - half), float(around.max() + half), diameter)


def _threaded(screw: Fastener, holes: list[ScrewHole], layout: AssemblyGeometry) -> list[ScrewHole]:
    """Every nut has a thread. With no nut, the last narrow hole has, and the others are only drawn too narrow."""
    diameter, fasteners = nominal_diameter(screw), layout.fasteners

    def is_nut(hole: ScrewHole) -> bool:
        return hole.part in fasteners and fasteners[hole.part].has_female_thread

    nuts = [hole for hole in holes if is_nut(hole) and 0 < hole.diameter < WIDEST_NUT * diameter]
    plain = [hole for hole in holes if hole.part not in fasteners and hole.part not in layout.bearings]
    narrow = [hole for hole in plain if hole.diameter <= WIDEST_THREAD * diameter]
    tapped = [hole for hole in narrow if TAP_DRILL_SHARES[0] < hole.diameter / diameter < TAP_DRILL_SHARES[1]]
    if nuts:
        beyond = [hole for hole in tapped if hole.high < nuts[-1].low + SLICE and hole.length > diameter]
        return nuts + beyond[-1:] * (fasteners[nuts[-1].part].kind == "nut")
    if screw.kind != "screw":
        return tapped[-1:] if nominal_size(diameter) else []
    if narrow and not tapped and narrow[-1].length > LEAST_UNDRILLED * diameter:
        return narrow[-1:]
    drilled = [hole for hole in narrow if hole.diameter > 0] or narrow
    engaged = [hole for hole in drilled if hole.length > LEAST_ENGAGEMENT * diameter]
    return engaged[-1:] or sorted(drilled, key=lambda hole: hole.length)[-1:]
