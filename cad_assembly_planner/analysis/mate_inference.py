"""Infers coincident, concentric and screw mates from the contacts, for input that has no mates."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from assembly_base.parallel import parallel_map
from assembly_base.transforms import Array, invert
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.contacts import Contact
from cad_assembly_planner.geometry.features.cylindrical_faces import CylindricalFace, cylindrical_faces
from cad_assembly_planner.geometry.features.threads import COARSE, coarse_pitch, modelled_thread
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.mate import Mate, MateEntity
from cad_assembly_planner.model.tolerances import CONTACT_GAP, MATE_DISTANCE

PARALLEL_COSINE = 1 - 1e-7
LEAST_FLAT_POINTS = 6
TAP_DRILL_SHARES = (0.72, 0.92)  # of the nominal diameter; CAD draws a tapped hole at this size
THREAD_DEPTH = 0.6134  # of the pitch, from the crest of an ISO metric screw to its root
NUT = re.compile(r"(?<![a-z])nut(?![a-z])", re.IGNORECASE)


def with_inferred_mates(assembly: Assembly, layout: AssemblyGeometry, modelled_threads: bool = False) -> Assembly:
    """Adds inferred mates, with the larger part as the parent. `modelled_threads` costs about a second per pair."""
    if assembly.mates:
        return assembly
    faces_of = cache(lambda name: cylindrical_faces(layout.solids[name].mesh))

    def mates_of(contact: Contact) -> list[Mate]:
        fits, mates = list(_fits(contact, faces_of, layout, modelled_threads)), []
        for number, mate in enumerate([*fits, *_faces(_without_fit_points(fits, contact), layout)], 1):
            local = mate.with_entities(lambda entity: entity.on(entity.part, invert(assembly.parts[entity.part].pose)))
            parent, child = sorted(local.entities, key=lambda entity: -layout.solids[entity.part].mesh.volume)
            name = f"{parent.part} / {child.part} {number}"
            mates.append(replace(local, name=name, a=parent, b=child, inferred=True))
        return mates

    return replace(assembly, mates=tuple(mate for own in parallel_map(mates_of, layout.contacts) for mate in own))


def _without_fit_points(fits: list[Mate], contact: Contact) -> Contact:
    """Drops the contact points on the fits' cylinders, which would outnumber those on a narrow shoulder."""
    kept = np.ones(len(contact.points), bool)
    for shaft in (mate.a for mate in fits):
        if shaft.radius and shaft.direction is not None:
            radii = np.linalg.norm(np.cross(contact.points - shaft.point, shaft.direction), axis=1)
            kept &= (np.abs(radii - shaft.radius) > CONTACT_GAP) | (np.abs(contact.normals @ shaft.direction) > 0.5)
    return replace(contact, points=contact.points[kept], normals=contact.normals[kept])


def _faces(contact: Contact, layout: AssemblyGeometry) -> Iterator[Mate]:
    """Yields a mate for the largest flat contact in each direction. A cylinder's facets are too small to count."""
    points, normals = contact.points, contact.normals
    other = layout.solids[contact.b].mesh
    for _ in range(3):
        if len(points) < LEAST_FLAT_POINTS:
            return
        offsets = points @ normals.T - (points * normals).sum(axis=1)
        alike = (normals @ normals.T > PARALLEL_COSINE) & (np.abs(offsets) < 1e-5)
        best = int(alike.sum(axis=1).argmax())
        point, normal = points[best], normals[best]
        if alike[best].sum() < max(LEAST_FLAT_POINTS, len(contact.points) / 9):
            return
        own = layout.solids[contact.a].mesh
        heights = [
            ((mesh.triangles[mesh.normals @ normal * side > PARALLEL_COSINE, 0] - point) @ normal)
            for mesh, side in ((own, 1), (other, -1))
        ]
        if all(len(height) and np.abs(height).min() < MATE_DISTANCE / 2 for height in heights):
            middle = points[alike[best]].mean(axis=0)
            a, b = MateEntity(contact.a, "plane", middle, normal), MateEntity(contact.b, "plane", middle, -normal)
            yield Mate("", "coincident", a, b, "anti_aligned")
        rest = np.abs(normals @ normal) < PARALLEL_COSINE
        points, normals = points[rest], normals[rest]


def _fits(
    contact: Contact, faces_of: Callable[[str], list[CylindricalFace]], layout: AssemblyGeometry, helices: bool
) -> Iterator[Mate]:
    if helices and (thread := modelled_thread(layout.solids[contact.a], layout.solids[contact.b])):
        a, b = (MateEntity(name, "line", thread.point, thread.direction) for name in (contact.a, contact.b))
        yield Mate("", "screw", a, b, is_screw=True, pitch=thread.pitch)
        return
    found: list[Mate] = []
    for male, female in ((contact.a, contact.b), (contact.b, contact.a)):
        for shaft, bore in product(faces_of(male), faces_of(female)):
            if not shaft.is_bore and bore.is_bore and (point := _shared_point(shaft, bore)) is not None:
                a = MateEntity(male, "cylinder", point, shaft.direction, shaft.radius)
                b = MateEntity(female, "cylinder", point, shaft.direction, bore.radius)
                if _is_screwed(shaft, bore, female, male in layout.fasteners):
                    found.insert(0, Mate("", "screw", a, b, is_screw=True, pitch=coarse_pitch(2 * shaft.radius)))
                else:
                    found.append(Mate("", "concentric", a, b))
    if not any(mate.is_screw for mate in found):
        found[:0] = _cut_threads(contact, layout)
    for index, mate in enumerate(found):  # one for each axis
        if all(_off_axis(mate.a.point, other.a.point, other.a.direction) > CONTACT_GAP for other in found[:index]):
            yield mate


def _cut_threads(contact: Contact, layout: AssemblyGeometry) -> Iterator[Mate]:
    """A screw also cuts its thread into a hole that is no true cylinder, such as the slotted core of an extrusion."""
    for male, female in ((contact.a, contact.b), (contact.b, contact.a)):
        screw = layout.fasteners.get(male)
        if screw and screw.kind == "screw" and _is_metric(screw.radius) and female not in layout.fasteners:
            overlap, pitch = layout.interference(male, female), coarse_pitch(2 * screw.radius)
            if overlap and overlap.grips and overlap.depth < THREAD_DEPTH * pitch:
                a, b = (MateEntity(name, "line", screw.centre, screw.axis) for name in (male, female))
                yield Mate("", "screw", a, b, is_screw=True, pitch=pitch)


def _is_metric(radius: float) -> bool:
    return any(abs(2000 * radius / nominal - 1) < 0.03 for nominal in COARSE)


def _shared_point(shaft: CylindricalFace, bore: CylindricalFace) -> Array | None:
    """Returns the midpoint of the length over which a shaft lies in a bore, or None if it does not."""
    if abs(shaft.direction @ bore.direction) < PARALLEL_COSINE or abs(shaft.radius - bore.radius) > CONTACT_GAP:
        return None
    ends = (bore.point + np.outer((0, bore.length), bore.direction) - shaft.point) @ shaft.direction
    low, high = max(ends.min(), 0.0), min(ends.max(), shaft.length)
    if high - low < MATE_DISTANCE or _off_axis(bore.point, shaft.point, shaft.direction) > MATE_DISTANCE:
        return None
    return shaft.point + shaft.direction * (low + high) / 2


def _off_axis(point: Array, origin: Array, direction: Array | None) -> float:
    return float(np.linalg.norm(point - origin if direction is None else np.cross(point - origin, direction)))


def _is_screwed(shaft: CylindricalFace, bore: CylindricalFace, female: str, is_fastener: bool) -> bool:
    """A fastener may cut its thread in a narrow hole. Any other shaft in a hole below the thread's root is a slip."""
    is_tapped = TAP_DRILL_SHARES[0] < bore.radius / shaft.radius < TAP_DRILL_SHARES[1]
    root = shaft.radius - THREAD_DEPTH * coarse_pitch(2 * shaft.radius)
    has_room = is_fastener or bore.radius > root - MATE_DISTANCE
    return (_is_metric(shaft.radius) and is_tapped and has_room) or bool(NUT.search(female.rpartition("/")[2]))
