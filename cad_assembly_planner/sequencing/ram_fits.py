"""Decides which press fits the cell's press can make, and how far its ram must push each.

An arm only starts such a part in its fit. Where the stage stands is no matter here: tooling/press_bed.py checks that.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from manifold3d import CrossSection, JoinType, Manifold, OpType

from assembly_base.transforms import Array, basis_around, pose
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.joints.kinds.kind import RobotLimits, force_text
from cad_assembly_planner.joints.meeting import Survey
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.joint import Joint
from cad_assembly_planner.model.step import Step

FORCE_RESERVE = 1.3  # of the press over the estimated force, since friction and tolerances vary
PLUMB_COSINE = math.cos(math.radians(2))
START_DEPTH, START_SHARE = 1.5e-3, 1 / 3  # m that an arm pushes a part into its fit, and the most of the fit's length
WALL_COSINE, WALL_POINTS = 0.1, 48  # of a normal to the path, and the points at which the walls are measured
SCAN_STEP, RAY_SETBACK, WALL_FLATNESS = 5e-5, 5e-4, 3e-5  # m
FACE_DEPTH = 1e-4  # m under the highest point, at which the top face is outlined
LEAST_RAM, RAM_PLAY = 1e-3, 2e-4  # m: the radius of the thinnest punch, and how much the ram is smaller than the face

Direction = tuple[float, ...]


class RamFits:
    """Each method takes a step, and the press `joints` that it makes."""

    def __init__(self, survey: Survey, limits: RobotLimits) -> None:
        self._survey, self._limits = survey, limits
        self._ram, self._stroke = cache(self._ram_over), cache(self._stroke_of)

    def is_needed(self, joints: Sequence[Joint]) -> bool:
        """Whether the arms are too weak, in a cell that has a press."""
        return bool(self._limits.press_force) and summed_force(joints) > self._limits.force

    def lies_wrong(self, step: Step, joints: Sequence[Joint]) -> bool:
        """Whether the press is needed and strong enough, but the product would have to lie another way up."""
        is_straight = not step.path.segments
        return self.is_needed(joints) and self._is_strong_enough(joints) and is_straight and not _is_plumb(step)

    def refusal(self, step: Step, joints: Sequence[Joint]) -> str:
        """Returns why the press cannot make the joints, worded to follow "and", or nothing if it can."""
        if not self._is_strong_enough(joints):
            return f"the cell's press is trusted with only {force_text(self._limits.press_force / FORCE_RESERVE)}"
        if step.path.segments or not _is_plumb(step):
            return "the cell's press pushes only straight down"
        if step.site.in_hand or (step.held and step.is_needed):
            return "no arm can hold a part under the cell's press"
        if other := self._in_the_way(step):
            return f"{other!r} is in the way of the cell's press"
        if not self.stroke(step, joints):
            return "its fit has no wall along which an arm could start it"
        return ""

    def stroke(self, step: Step, joints: Sequence[Joint]) -> float:
        """Returns the distance in m from the started pose to the seat. The fit that is entered first decides."""
        direction = tuple(step.path.direction.tolist())
        owned = ((joint, next(name for name in joint.parts if name in step.moves)) for joint in joints)
        return max(self._stroke(name, joint.other(name), direction) for joint, name in owned)

    def _is_strong_enough(self, joints: Sequence[Joint]) -> bool:
        return FORCE_RESERVE * summed_force(joints) <= self._limits.press_force

    def _in_the_way(self, step: Step) -> str | None:
        solids = self._survey.layout.solids
        ram = self._ram(step.moves, tuple(step.path.direction.tolist()))
        ram = ram.transform(step.offset(step.moves[0])[:3])
        there = (name for name in sorted(step.onto) if name in solids)
        return next((n for n in there if not (solids[n].manifold.transform(step.offset(n)[:3]) ^ ram).is_empty()), None)

    def _ram_over(self, moves: Unit, direction: Direction) -> Manifold:
        """Returns the space over the seated parts' top face. For a ring it is a sleeve, which passes around a shaft."""
        solids, frame = self._survey.layout.solids, pose(rotation=basis_around(np.array(direction)))
        own = [solids[name] for name in moves if name in solids]
        top = max(solid.extent(frame[:3, 2])[1] for solid in own)
        slices = [solid.manifold.transform(frame.T[:3]).slice(top - FACE_DEPTH) for solid in own]
        face = CrossSection.batch_boolean(slices, OpType.Add)
        if face.is_empty():
            return Manifold()
        middle = np.reshape(face.bounds(), (2, 2)).mean(axis=0)
        punch = CrossSection.circle(LEAST_RAM, 16).translate(middle)
        bores = [hole for hole in (face.hull() - face).decompose() if not (hole ^ punch).is_empty()]
        outline = CrossSection.batch_boolean([face.hull() + punch, *filter(_is_round, bores)], OpType.Subtract)
        column = outline.offset(-RAM_PLAY, JoinType.Miter).extrude(1.0)
        return column.translate((0, 0, top + RAM_PLAY)).transform(frame[:3])

    def _stroke_of(self, name: str, other: str, along: Direction) -> float:
        """Follows the walls of both parts up and down from the points at which they meet most tightly."""
        meeting, direction = self._survey.meetings.get(frozenset((name, other))), np.array(along)
        if meeting is None or (contact := meeting.contact) is None:
            return 0.0
        walls = np.flatnonzero(np.abs(contact.normals @ direction) < WALL_COSINE)
        walls = walls[:: max(len(walls) // WALL_POINTS, 1)]
        points, outwards = contact.points[walls], contact.normals[walls] * (1 if contact.a == name else -1)
        own_gaps, own_bottoms, own_tops = _wall_extents(self._survey.solid(name), points, -outwards, direction)
        gaps, bottoms, tops = _wall_extents(self._survey.solid(other), points, outwards, direction)
        gaps = gaps + own_gaps
        if not np.isfinite(gaps).any():
            return 0.0
        is_tight = gaps < gaps.min() + 2 * WALL_FLATNESS
        length = (np.minimum(tops, own_tops) - np.maximum(bottoms, own_bottoms))[is_tight].max()
        return float((tops - own_bottoms)[is_tight].max() - min(START_DEPTH, START_SHARE * length))


def summed_force(joints: Sequence[Joint]) -> float:
    return sum(joint.force or 0.0 for joint in joints)


def _is_plumb(step: Step) -> bool:
    return bool(step.path.direction @ step.site.up >= PLUMB_COSINE)


def _is_round(hole: CrossSection) -> bool:
    corners = np.vstack(hole.to_polygons())
    radii = np.linalg.norm(corners - np.reshape(hole.bounds(), (2, 2)).mean(axis=0), axis=1)
    return bool(radii.min() > 0.7 * radii.max() and hole.area() > 0.75 * math.pi * radii.max() ** 2)


def _wall_extents(solid: Solid, points: Array, towards: Array, direction: Array) -> tuple[Array, Array, Array]:
    """Returns each point's gap to the solid's wall, and the least and greatest heights at which it is the same."""
    starts = points - RAY_SETBACK * towards
    distances = solid.probe.first_hits(starts, towards)[0]
    low, high = solid.extent(direction)
    heights = np.arange(low + SCAN_STEP / 2, high, SCAN_STEP)
    bottoms, tops = points @ direction, points @ direction
    for index in np.flatnonzero(distances < 4 * RAY_SETBACK):
        origins = starts[index] + np.outer(heights - starts[index] @ direction, direction)
        found = solid.probe.first_hits(origins, towards[index])[0]
        if len(wall := heights[np.abs(found - distances[index]) < WALL_FLATNESS]):
            bottoms[index], tops[index] = wall[0] - SCAN_STEP / 2, wall[-1] + SCAN_STEP / 2
    return np.where(distances < 4 * RAY_SETBACK, distances - RAY_SETBACK, np.inf), bottoms, tops
