"""Infers coincident, concentric and screw mates from the joints and the contacts, for input that has no mates."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from assembly_base.parallel import parallel_map
from assembly_base.transforms import invert
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.contacts import Contact
from cad_assembly_planner.geometry.features.radial_rays import Axis
from cad_assembly_planner.joints.meeting import Meeting, Survey
from cad_assembly_planner.joints.round_fits import PARALLEL_COSINE, RoundFit
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.joint import Joint, Pair
from cad_assembly_planner.model.mate import Mate, MateEntity
from cad_assembly_planner.model.tolerances import CONTACT_GAP, MATE_DISTANCE

LEAST_FLAT_POINTS = 6


def with_inferred_mates(survey: Survey, joints: Mapping[Pair, Joint]) -> Assembly:
    """Returns the assembly with inferred mates if it has none. The larger part of each is the parent."""
    assembly, layout = survey.assembly, survey.layout
    if assembly.mates:
        return assembly

    def mates_of(index: int) -> list[Mate]:
        (meeting, contact), mates = meetings[index], []
        fits = list(_fits(meeting, joints[meeting.pair]))
        for number, mate in enumerate([*fits, *_faces(_without_fit_points(fits, contact), layout)], 1):
            local = mate.with_entities(lambda entity: entity.on(entity.part, invert(assembly.parts[entity.part].pose)))
            parent, child = sorted(local.entities, key=lambda entity: -layout.solids[entity.part].mesh.volume)
            name = f"{parent.part} / {child.part} {number}"
            mates.append(replace(local, name=name, a=parent, b=child, inferred=True))
        return mates

    meetings = [(meeting, meeting.contact) for meeting in survey.meetings.values() if meeting.contact]
    return replace(assembly, mates=tuple(mate for own in parallel_map(mates_of, range(len(meetings))) for mate in own))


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


def _fits(meeting: Meeting, joint: Joint) -> Iterator[Mate]:
    """Yields one mate for each axis."""
    axes = []
    if thread := joint.thread:
        axes.append(axis := Axis(thread.point, thread.direction))
        fit = next((fit for fit in meeting.fits if axis.radii(fit.axis.point) < CONTACT_GAP), None)
        lines = (MateEntity(name, "line", thread.point, thread.direction) for name in joint.parts)
        a, b = _cylinders(fit) if fit else lines
        yield Mate("", "screw", a, b, is_screw=True, pitch=thread.pitch)
    for fit in meeting.fits:
        if all(axis.radii(fit.axis.point) > CONTACT_GAP for axis in axes):
            axes.append(fit.axis)
            yield Mate("", "concentric", *_cylinders(fit))


def _cylinders(fit: RoundFit) -> tuple[MateEntity, MateEntity]:
    point, direction = fit.axis.point, fit.axis.direction
    shaft = MateEntity(fit.shaft, "cylinder", point, direction, fit.shaft_radius)
    return shaft, MateEntity(fit.hub, "cylinder", point, direction, fit.bore_radius)
