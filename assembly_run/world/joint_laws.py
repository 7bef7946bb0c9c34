"""Measures the axes of a product's threads and press fits, and the clearances of its other fits."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from manifold3d import Manifold

from assembly_base.transforms import Array, apply, basis_around, invert, pose, rotation_vector, unit
from assembly_sim.world import Axis, Clearance, PressFit, Thread, Walls
from cad_assembly_planner.geometry.fit import SIDE_COSINE, Fit
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.joint import Pair
from cad_assembly_planner.model.mesh import from_manifold, to_manifold
from cad_assembly_planner.model.plan import Insertion, Plan, ToolUse
from cad_assembly_planner.model.tolerances import FACET_OVERLAP
from cad_assembly_planner.tooling.interference import interferences, overlapping_pairs
from cad_assembly_planner.tooling.seats import seats

DEEP_OVERLAP = 1.5 * FACET_OVERLAP  # m along a ray, which is more than the mean thickness of the same overlap
PATH_SAMPLES = 12
LEAST_TURN = 1e-3  # rad between two poses of a helix
LEAST_LENGTH = 5e-4  # m of a fit
TIGHT = 1e-4  # m between two faces of a press fit, once that has been opened
LEAD_IN = 6e-4  # m of a press fit, over which a real part is tapered so that it can be started
POINT_PITCHES, POINT_SIDES = 0.6, 24  # the chamfer of a point is as deep as its thread
LEAST_PLAY = 1.5e-5  # m on each side of an exact fit that has no ISO fit, as no part goes into a hole of its own size
EXACT = 5e-6  # m between two walls that are drawn as one
USUAL_SNAP_FORCE = 10.0  # N


@lru_cache(maxsize=2)
def threads_of(plan: Plan) -> list[Thread]:
    """Returns the threads that a robot turns. The planned path gives the helix of each."""
    found: dict[Pair, Thread] = {}
    targets = {name: s.target for s in plan.with_robots.skills if s.traits.turns and s.target for name in s.load}
    for insertion in (each for each in plan.insertions if each.moves[0] in targets):
        if (helix := _helix(plan, insertion)) is None:
            continue
        made = (joint for joint in plan.joints if joint.made_as == "thread")
        pairs = [
            (a, b) for j in made for a, b in (j.parts, j.parts[::-1]) if a in insertion.moves and b in insertion.onto
        ]
        part, host = max(pairs, key=lambda pair: pair[1] == targets[pair[0]], default=(insertion.moves[0], ""))
        point, direction, length, pitch = helix
        axis = Axis(part, host or targets[part], point, direction, length)
        found.setdefault(frozenset((part, axis.host)), Thread(axis, pitch))
    for thread in _set_screws(plan):
        found.setdefault(frozenset((thread.axis.part, thread.axis.host)), thread)
    return list(found.values())


@lru_cache(maxsize=2)
def press_fits_of(plan: Plan) -> list[PressFit]:
    """Returns those that a robot pushes in on a straight line."""
    joints = {joint.pair: joint for joint in plan.joints if joint.made_as in ("press", "snap")}
    found = {}
    for index, seat in seats(plan).items():
        for (name, other), faces in seat.faced.items() if seat.travel and plan.with_robots.skills[index].arm else ():
            if joint := joints.get(frozenset((name, other))):
                to_assembly = plan.assembly.parts[other].pose @ invert(seat.poses[other])
                tight = faces[faces.gaps < TIGHT] if joint.made_as == "press" else faces
                fit = Fit(seat.fit.direction, tight, seat.fit.origin, 0.0).moved(to_assembly)
                length = fit.depth - min(LEAD_IN, fit.depth / 3) * (joint.made_as == "press")
                axis = Axis(name, other, fit.tip, fit.direction, max(length, LEAST_LENGTH))
                force = joint.force or USUAL_SNAP_FORCE
                found[joint.pair] = PressFit(axis, force, joint.made_as == "snap")
    return list(found.values())


@lru_cache(maxsize=2)
def clearances_of(plan: Plan) -> list[Clearance]:
    found, parts = [], plan.assembly.parts
    for seat in seats(plan).values():
        backs = np.linspace(0, min(seat.travel or 0, seat.fit.approach), PATH_SAMPLES if seat.travel else 1)
        for (a, b), faces in seat.faced.items():
            own, other = (seat.poses[name] @ invert(parts[name].pose) for name in (a, b))
            way = tuple(invert(other) @ pose(-back * seat.fit.direction) @ own for back in backs)
            sides = faces.gaps[np.abs(faces.normals @ seat.fit.direction) < SIDE_COSINE]
            overlap = -float(sides.min(initial=math.inf))
            fit = Fit(seat.fit.direction, faces, seat.fit.origin, 0.0)
            is_exact = bool(seat.travel and fit.depth) and -EXACT < overlap < FACET_OVERLAP
            walls = _walls(fit, *((a, own) if fit.is_female else (b, other))) if is_exact else None
            found.append(Clearance((a, b), overlap, way, LEAST_PLAY, walls))
    return found


@lru_cache(maxsize=2)
def passing_pairs(plan: Plan) -> set[Pair]:
    """Returns the pairs that overlap too deeply for contact, and have neither been cut free nor been given a law."""
    deep = (
        pair for seat in seats(plan).values() for pair, faces in seat.faced.items() if faces.gaps.min() < -DEEP_OVERLAP
    )
    pairs = overlapping_pairs(plan) - {frozenset((each.part, each.other)) for each in interferences(plan)}
    pairs |= {*map(frozenset, deep), *(joint.pair for joint in plan.joints if joint.made_as == "thread")}
    return pairs - {frozenset((thread.axis.part, thread.axis.host)) for thread in threads_of(plan)}


@lru_cache(maxsize=2)
def with_screw_points(plan: Plan, assembly: Assembly) -> Assembly:
    """Gives each driven screw the chamfered point that real ones have (ISO 4753), and most models leave out."""
    parts = dict(assembly.parts)
    for thread in threads_of(plan):
        part, depth = parts[thread.axis.part], POINT_PITCHES * abs(thread.pitch)
        to_axis = invert(pose(thread.axis.point, basis_around(thread.axis.direction))) @ part.pose
        points = apply(to_axis, part.mesh.vertices)
        tip = points[:, 2].max()
        radii = np.hypot(*points[points[:, 2] > tip - depth, :2].T)
        solid, probe = to_manifold(part.mesh.moved(to_axis)), Manifold.cube((depth,) * 3, True)
        is_male = not (solid ^ probe.translate((0, 0, tip - depth))).is_empty()
        if is_male and radii.max() > 2 * depth:
            # The cone begins outside the shank, since its facets would leave a ledge on it.
            widest = radii.max() + depth / 2
            ring = Manifold.cylinder(2 * depth, widest, -1, POINT_SIDES)
            cone = Manifold.cylinder(2 * depth, widest, widest - 2 * depth, POINT_SIDES)
            pointed = from_manifold(solid - (ring - cone).translate((0, 0, tip - 1.5 * depth)))
            parts[part.name] = replace(part, mesh=pointed.moved(invert(to_axis)))
    return replace(assembly, parts=parts)


def _set_screws(plan: Plan) -> Iterator[Thread]:
    """Yields the threads of the screws that arrive in their hosts, and that the driver only tightens."""
    robots, parts = plan.with_robots, plan.assembly.parts
    poses, hosts = dict(robots.kit), {name: set(unit) - {name} for unit in plan.assembly.units for name in unit}
    for skill in robots.skills:
        drives = [each for each in skill.actions if isinstance(each, ToolUse) and each.to_torque]
        if drives and skill.target and skill.target in hosts[skill.part]:
            part, host = parts[skill.part], parts[skill.target]
            start = apply(host.pose @ invert(poses[host.name]) @ poses[part.name], part.mesh.centroid)
            way = (centre := apply(part.pose, part.mesh.centroid)) - start
            ahead = float(((apply(part.pose, part.mesh.vertices) - centre) @ unit(way)).max())
            length = drives[0].depth + drives[0].pitch
            axis = Axis(part.name, host.name, centre + ahead * unit(way), unit(way), length)
            yield Thread(axis, math.copysign(drives[0].pitch, drives[0].angle))
        poses |= skill.poses


def _walls(fit: Fit, part: str, displacement: Array) -> Walls:
    faces = fit.faces.moved(back := invert(displacement))
    direction = back[:3, :3] @ fit.direction
    return Walls(part, faces.points[(np.abs(faces.normals @ direction) < 0.1) & (faces.gaps < TIGHT / 2)], direction)


def _helix(plan: Plan, insertion: Insertion) -> tuple[Array, Array, float, float] | None:
    """Returns the point of the axis at the part's leading end, the direction inwards, the length and the pitch."""
    if not (moves := list(_turning_moves(insertion))):
        return None
    part, (before, last) = plan.assembly.parts[insertion.moves[0]], moves[-1]
    step, centre = last @ invert(before), apply(part.pose, part.mesh.centroid)
    turn, shift = rotation_vector(step[:3, :3]), apply(step, centre) - centre
    advance = float(shift @ unit(turn))
    direction = unit(turn) * math.copysign(1, advance)
    across = np.linalg.lstsq(np.eye(3) - step[:3, :3], shift - advance * unit(turn), rcond=1e-4)[0]
    length = max(float((centre - apply(start, centre)) @ direction) for start, _ in moves)
    pitch = math.tau * advance / float(np.linalg.norm(turn))
    ahead = float(((apply(part.pose, part.mesh.vertices) - centre) @ direction).max())
    return (centre + across + ahead * direction, direction, length, pitch) if length > 0 else None


def _turning_moves(insertion: Insertion) -> Iterator[tuple[Array, Array]]:
    for before, after in pairwise(insertion.path):
        if np.abs(after[:3, :3] - before[:3, :3]).max() > LEAST_TURN:
            yield before, after
