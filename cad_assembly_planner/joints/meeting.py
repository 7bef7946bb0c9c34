"""Measures how two parts meet. Each kind of joint recognises itself from these measurements."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from assembly_base.parallel import parallel_map
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.contacts import Contact, near_pairs
from cad_assembly_planner.geometry.features.cylindrical_faces import cylindrical_faces
from cad_assembly_planner.geometry.interference import Overlap
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.joints.round_fits import RoundFit, round_fits
from cad_assembly_planner.joints.screw_holes import ScrewHole, nominal_diameter, screw_holes
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.joint import Pair
from cad_assembly_planner.model.mate import Mate
from cad_assembly_planner.model.standards.fastener import Fastener
from cad_assembly_planner.model.standards.material import MATERIALS, UNKNOWN, Material
from cad_assembly_planner.model.tolerances import CONTACT_GAP, FACET_OVERLAP

EXACT_FIT = 1.5e-5  # m on the diameter; a shaft within this of its bore is drawn as wide as it
OPPOSED_COSINE = -0.7
MOVING_MATES = ("rotational", "slider", "cylindrical", "planar", "ball")
CLEARANCE_HOLE = 1.3  # diameters; a screw does not meet a wider hole


class Survey:
    """The measurements of a whole assembly. `meetings` has one entry for each pair of parts of different units."""

    def __init__(self, assembly: Assembly, layout: AssemblyGeometry) -> None:
        self.assembly, self.layout = assembly, layout
        self.unit_of = {name: unit for unit in assembly.units for name in unit}
        faces = parallel_map(lambda solid: cylindrical_faces(solid.mesh), list(layout.solids.values()))
        self.faces = dict(zip(layout.solids, faces, strict=True))
        self.solid = cache(lambda name: layout.solids.get(name) or Solid(assembly.parts[name]))
        self.mates: dict[Pair, list[Mate]] = defaultdict(list)
        for mate in assembly.final_mates:
            self.mates[frozenset(mate.parts)].append(mate)

    @cached_property
    def near(self) -> dict[str, list[str]]:
        """For each part, those of other units whose bounding boxes come near its own."""
        names = list(self.assembly.parts)
        found: dict[str, list[str]] = {name: [] for name in names}
        for i, j in near_pairs([self.solid(name) for name in names], 2 * CONTACT_GAP):
            if self.unit_of[names[i]] != self.unit_of[names[j]]:
                found[names[i]].append(names[j])
                found[names[j]].append(names[i])
        return found

    @cached_property
    def holes(self) -> dict[str, list[ScrewHole]]:
        """For each screw, the holes that it goes through."""
        layout = self.layout
        screws = [name for name, each in layout.fasteners.items() if each.head]
        near = [[other for other in self.near[name] if other in layout.solids] for name in screws]
        found = parallel_map(lambda index: screw_holes(screws[index], near[index], layout), range(len(screws)))
        mated = {name for mate in self.assembly.final_mates if mate.is_screw for name in mate.parts}
        return {
            name: holes
            for name, holes in zip(screws, found, strict=True)
            if layout.fasteners[name].kind == "screw" or name in mated or any(hole.is_thread for hole in holes)
        }

    @cached_property
    def meetings(self) -> dict[Pair, "Meeting"]:
        layout = self.layout
        contacts = {frozenset((c.a, c.b)): c for c in layout.contacts if self.unit_of[c.a] != self.unit_of[c.b]}
        pairs = [(contact.a, contact.b) for contact in contacts.values()]
        for screw, holes in self.holes.items():
            widest = CLEARANCE_HOLE * nominal_diameter(layout.fasteners[screw])
            pairs += [(screw, hole.part) for hole in holes if hole.diameter < widest]
        pairs += [m.parts for m in self.assembly.final_mates if m.is_screw and layout.solids.keys() >= set(m.parts)]
        for name in (name for name in self.assembly.parts if name not in layout.solids):
            gaps = (
                (other, self.solid(name).manifold.min_gap(self.solid(other).manifold, CONTACT_GAP))
                for other in self.near[name]
            )
            pairs += [(name, other) for other, gap in gaps if gap < CONTACT_GAP]
        by_size = (sorted(pair, key=lambda name: (self.solid(name).mesh.volume, name)) for pair in pairs)
        apart = (pair for pair in by_size if self.unit_of[pair[0]] != self.unit_of[pair[1]])
        return {frozenset(pair): Meeting(self, pair[0], pair[1], contacts.get(frozenset(pair))) for pair in apart}

    def meetings_of(self, name: str) -> list["Meeting"]:
        """Returns those of the whole unit that the part belongs to."""
        pairs = (frozenset((own, other)) for own in self.unit_of[name] for other in self.near[own])
        return [self.meetings[pair] for pair in pairs if pair in self.meetings]

    def material(self, name: str) -> Material:
        return MATERIALS.get(self.assembly.parts[name].material, UNKNOWN)

    def is_guessed(self, name: str) -> bool:
        return self.assembly.parts[name].material_source in ("", "guessed")


@dataclass(frozen=True, eq=False)
class Meeting:
    """Two parts that meet. A flexible part has no `contact`, and neither has a screw that is drawn very thin."""

    survey: Survey
    small: str
    large: str
    contact: Contact | None

    @property
    def pair(self) -> Pair:
        return frozenset(self.parts)

    @property
    def parts(self) -> tuple[str, str]:
        return self.small, self.large

    @property
    def mates(self) -> list[Mate]:
        return self.survey.mates.get(self.pair, [])

    @property
    def is_mated_to_move(self) -> bool:
        return any(mate.kind in MOVING_MATES and not mate.inferred for mate in self.mates)

    @cached_property
    def overlap(self) -> Overlap | None:
        return self.survey.layout.interference(self.small, self.large) if self.contact else None

    @cached_property
    def fits(self) -> list[RoundFit]:
        faces = self.survey.faces
        both_ways = (self.parts, self.parts[::-1]) if self.contact else ()
        found = (fit for shaft, hub in both_ways for fit in round_fits(shaft, hub, faces[shaft], faces[hub]))
        # The outside of a cup is wider than the bore of its lid too, but those two do not overlap.
        deepest = 2 * (FACET_OVERLAP + self.overlap.corner_depth if self.overlap else FACET_OVERLAP)
        return [fit for fit in found if fit.interference < 1.5 * deepest]

    @property
    def fit(self) -> RoundFit | None:
        """The tightest round fit, and the longest of equally tight ones."""
        return max(self.fits, key=lambda fit: (round(fit.interference / EXACT_FIT / 2), fit.length), default=None)

    @cached_property
    def is_guided(self) -> bool:
        """Whether one part has the other on opposite sides."""
        normals = self.contact.normals if self.contact and not self.contact.loose else np.zeros((0, 3))
        return bool(((normals[::4] @ normals.T).min(axis=1, initial=1) < OPPOSED_COSINE).sum() > 1)

    @cached_property
    def screw_hole(self) -> tuple[str, ScrewHole] | None:
        """The screw, and its hole in the other part."""
        holes = self.survey.holes
        return next(((a, h) for a, b in (self.parts, self.parts[::-1]) for h in holes.get(a, ()) if h.part == b), None)

    def other(self, name: str) -> str:
        return self.large if name == self.small else self.small

    def standard(self, *kinds: str) -> tuple[str, Fastener] | None:
        """Returns the smaller of the two parts that is a fastener of one of these kinds."""
        fasteners = self.survey.layout.fasteners
        return next(((n, fasteners[n]) for n in self.parts if n in fasteners and fasteners[n].kind in kinds), None)


def diameter_text(diameter: float) -> str:
    return f"Ø{round(1000 * diameter, 1):g}"
