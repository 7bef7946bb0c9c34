"""Finds holes that line up in two parts and have nothing in them, where the model seems to lack a pin or screws."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np

from cad_assembly_planner.geometry.features.cylindrical_faces import CylindricalFace
from cad_assembly_planner.geometry.features.radial_rays import Axis, between
from cad_assembly_planner.joints.meeting import Meeting, Survey, diameter_text
from cad_assembly_planner.joints.round_fits import ends_of
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.joint import Joint, Pair

RADII = (7e-4, 0.016)  # m, of a hole for a pin or a screw
LARGEST_RATIO = 1.5  # of the two holes' radii
OFF_AXIS, APART = 4e-4, 2.5e-3  # m, across the axis and along it
LEAST_SOCKET = 0.3  # share of a contact that surrounds the axis
PARALLEL_COSINE = 0.9995


def with_missing_parts(joints: dict[Pair, Joint], survey: Survey) -> dict[Pair, Joint]:
    """Two units with empty holes on one axis have a pivot that lacks its pin. On several axes, they lack screws."""
    layout, found = survey.layout, defaultdict[frozenset[Unit], list[tuple[Joint, Axis, float]]](list)
    for joint in (joint for joint in joints.values() if joint.made_as in ("rest", "slide")):
        if not any(name in layout.fasteners or name in layout.bearings for name in joint.parts):
            units = frozenset(survey.unit_of[name] for name in joint.parts)
            found[units] += [(joint, *hole) for hole in _empty_holes(survey.meetings[joint.pair])]
    changed: dict[Pair, Joint] = {}
    for own in filter(None, found.values()):
        is_one_axis = all(own[0][1].radii(axis.point) < OFF_AXIS for _, axis, _ in own)
        lacks, size = "pin" if is_one_axis else "screws", diameter_text(2 * min(radius for *_, radius in own))
        evidence = f"empty holes of {size} line up in the two"
        changed |= {joint.pair: replace(joint, lacks=lacks, evidence=evidence) for joint, *_ in own}
    return joints | changed


def _empty_holes(meeting: Meeting) -> list[tuple[Axis, float]]:
    """Returns the axis and the smaller radius of each pair. A hole on the axis of a round fit is a passage."""
    survey, found = meeting.survey, list[tuple[Axis, float]]()
    between_units = (each for each in survey.meetings_of(meeting.small) if each.pair & {*survey.unit_of[meeting.large]})
    fitted = [fit.axis for each in between_units for fit in each.fits]
    holes = ([f for f in survey.faces[n] if f.is_bore and RADII[0] < f.radius < RADII[1]] for n in meeting.parts)
    for first, second in product(*holes):
        if abs(first.direction @ second.direction) < PARALLEL_COSINE or not _line_up(first, second):
            continue
        axis = Axis(first.point, first.direction)
        # A hole through the middle of both parts is a passage, as in a pipe. So is that of a collet in its socket.
        is_central = [axis.radii(survey.solid(name).centroid) < first.radius for name in meeting.parts]
        is_passage = is_central[0] and (is_central[1] or _is_in_socket(meeting, axis))
        taken = (*(known for known, _ in found), *fitted)
        if not is_passage and all(known.radii(first.point) > OFF_AXIS for known in taken):
            found.append((axis, min(first.radius, second.radius)))
            if _is_filled(meeting, first, second):
                return []
    return found


def _is_in_socket(meeting: Meeting, axis: Axis) -> bool:
    if meeting.contact is None or not meeting.is_guided:
        return False
    return bool((np.abs(meeting.contact.normals @ axis.direction) < 0.5).mean() > LEAST_SOCKET)


def _line_up(first: CylindricalFace, second: CylindricalFace) -> bool:
    axis = Axis(first.point, first.direction)
    if axis.radii(second.point) > OFF_AXIS or not 1 / LARGEST_RATIO < first.radius / second.radius < LARGEST_RATIO:
        return False
    ends = axis.heights(ends_of(second))
    return bool(max(ends.min() - first.length, -ends.max()) < APART)


def _is_filled(meeting: Meeting, *holes: CylindricalFace) -> bool:
    survey = meeting.survey
    points = np.vstack([Axis(hole.point, hole.direction).at(between(0, hole.length, 5)) for hole in holes])
    near = {*meeting.parts, *survey.near[meeting.small]}
    return any(survey.solid(name).probe.contains(points).any() for name in near)
