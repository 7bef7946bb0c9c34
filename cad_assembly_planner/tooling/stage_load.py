"""Checks that a stage bears the force of an insertion: through its fixture, the table, or the other arm.

Each loose body gets six equations of equilibrium. Column j of A is the wrench that one edge of a contact's friction
cone puts on the bodies, and w holds their weights and the insertion's force. The stage gives way if no f >= 0 has
A f = -w.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from assembly_base.graphs import groups_of
from assembly_base.transforms import GRAVITY, Array, apply, invert, pose_difference
from cad_assembly_planner.geometry.fit import Facing, Fit
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.physics import FRICTION, INSERTION_FORCE
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.model.step import UP
from cad_assembly_planner.tooling.holds import fastened_pairs, fixed_parts
from cad_assembly_planner.tooling.nests import vices_of
from cad_assembly_planner.tooling.seats import Seat, seats

GROUND = ""
SIDE_FORCE = 1.5  # N with which a part drags its seat sideways while it searches for the mouth
UNBALANCED = 0.2  # N, or Nm per metre of a body's size, that the insertion may leave over
WALL_COSINE = 0.1  # a face that neither gravity nor the insertion presses on gets no friction
MOST_TILT = 0.05  # rad that a part may rock in its fit, for the walls to count against tipping
SAME_POSE = 1e-5
MOST_BODIES = 12  # the farther ones count as fixed
CORNERS = np.array(list(product((-1, 1), repeat=3)))

# Two parts, where they meet, and which of those faces are loose walls.
_Contact = tuple[str, str, Facing, NDArray[np.bool_]]


@dataclass(frozen=True, eq=False)
class _Body:
    row: int
    centre: Array
    size: float

    def wrenches(self, points: Array, forces: Array) -> Array:
        return np.hstack([forces, np.cross(points - self.centre, forces) / self.size]).T


def parts_to_hold(plan: Plan) -> dict[str, str]:
    """Returns, for each part that a robot pushes in, the part of the stage that would give way, if one would."""
    skills = plan.with_robots.skills
    pushed = (index for index, seat in seats(plan).items() if seat.travel)
    pushed = (index for index in pushed if not (skills[index].traits.turns or skills[index].is_stroke))
    return {skills[index].part: name for index in pushed if (name := part_that_gives_way(plan, index))}


def part_that_gives_way(plan: Plan, index: int) -> str | None:
    """Returns the part of the stage that a skill's insertion would push out of place, if there is one.

    A stage that would fall by itself does not count, since no push is to blame for that.
    """
    seat, parts = seats(plan)[index], plan.assembly.parts
    poses, bonds = _stage(plan, index)
    groups = groups_of([GROUND, *poses], ((a, b) for a, b in bonds if {a, b} <= {GROUND, *poses}))
    loose = [group for group in groups if GROUND not in group]
    pushes = [push for push in _pushes(seat) if any(push[0] in group for group in loose)]
    if not pushes:
        return None
    centres = {name: apply(at, parts[name].mesh.centroid) for name, at in poses.items()}
    loose.sort(key=lambda group: min(np.linalg.norm(centres[name] - seat.fit.tip) for name in group))
    loose = [g for n, g in enumerate(loose) if n < MOST_BODIES or any(push[0] in g for push in pushes)]
    bodies, weights = dict[str, _Body](), np.zeros(6 * len(loose))
    for number, group in enumerate(loose):
        masses = [parts[name].mass for name in group]
        centre = np.average([centres[name] for name in group], axis=0, weights=masses)
        bodies |= dict.fromkeys(group, _Body(6 * number, centre, max(parts[n].mesh.diagonal for n in group) / 2))
        weights[6 * number + 2] = -GRAVITY * sum(masses)
    matrix = _contact_matrix(list(_contacts(plan, index, poses)), bodies, seat.fit.direction, len(weights))
    at_rest = _unbalanced(matrix, weights)
    for name, point, force in pushes:
        loaded, body = weights.copy(), bodies[name]
        loaded[body.row : body.row + 6] += body.wrenches(point[None], force[None])[:, 0]
        if _unbalanced(matrix, loaded) > at_rest + UNBALANCED:
            return name
    return None


def _stage(plan: Plan, index: int) -> tuple[dict[str, Array], list[tuple[str, str]]]:
    """Returns the poses of the other parts before a skill, and what joins them to each other or `GROUND`."""
    robots, fastened = plan.with_robots, fastened_pairs(plan)
    poses, loads, bonds = dict(robots.kit), dict[str, Unit](), list[tuple[str, str]]()
    fitted: set[str] = set()
    for number, skill in enumerate(robots.skills[:index]):
        poses |= skill.poses
        loads[skill.arm] = () if skill.traits.ends_empty else skill.load
        if skill.is_handling:
            bonds.append((GROUND, skill.load[0]))
        if (seat := seats(plan).get(number)) is not None:
            pairs = [pair for pair in seat.faced if frozenset(pair) in fastened]
            threads = (joint for joint in plan.joints if joint.pair & set(skill.load) and joint.pair in fastened)
            pairs += [(joint.parts[0], name) for joint in threads for name in joint.clamps if name in fitted]
            bonds = [bond for bond in bonds if not (GROUND in bond and set(bond) & set(skill.load))]
            is_fixed = fixed_parts(plan).intersection(skill.load)
            fitted.update(skill.load)
            bonds += [*pairs, *([(GROUND, skill.part)] if is_fixed else [])]
    seated = {name for number, seat in seats(plan).items() if number < index for name in seat.resting}
    held = [name for load in loads.values() for name in load]
    bonds += [(GROUND, name) for name in poses if name not in seated or name in held]
    vices = (vice for vice in vices_of(plan).values() if index in vice.stand.work and vice.needed_force <= vice.force)
    bonds += [(GROUND, name) for vice in vices for name in vice.parts]
    bonds += [(unit[0], name) for unit in plan.assembly.units for name in unit[1:]]
    return {name: at for name, at in poses.items() if name not in robots.skills[index].load}, bonds


def _pushes(seat: Seat) -> Iterator[tuple[str, Array, Array]]:
    """Yields the forces on each part that the load meets: at the mouth with a drag to each side, and at the stop."""
    direction = seat.fit.direction
    for other in dict.fromkeys(other for _, other in seat.faced):
        own = Facing.joined(faces for (_, name), faces in seat.faced.items() if name == other)
        fit = Fit(direction, own, seat.fit.origin, 0.0)
        for axis, sign in product(fit.guided_axes, (1, -1)):
            yield other, fit.tip - fit.depth * direction, INSERTION_FORCE * direction + sign * SIDE_FORCE * axis
        if np.isfinite(fit.stop_gap) and fit.stop_gap < seat.fit.stop_gap + SAME_POSE:
            yield other, fit.pivot, INSERTION_FORCE * direction


def _contacts(plan: Plan, index: int, poses: Mapping[str, Array]) -> Iterator[_Contact]:
    """Yields what the earlier skills have brought face to face, as far as it still is."""
    for seat in (seat for number, seat in seats(plan).items() if number < index):
        for (a, b), faces in (*seat.faced.items(), *(((a, GROUND), faces) for a, faces in seat.resting.items())):
            if a in poses and (b in poses or b == GROUND):
                moved = poses[a] @ invert(seat.poses[a])
                other = np.eye(4) if b == GROUND else poses[b] @ invert(seat.poses[b])
                if max(pose_difference(moved, other)) < SAME_POSE and len(faces.gaps):
                    faces, is_loose_wall = _rocking(faces, seat.fit)
                    yield a, b, faces.moved(moved), is_loose_wall


def _rocking(faces: Facing, fit: Fit) -> tuple[Facing, NDArray[np.bool_]]:
    """Moves the walls of a shallow, loose fit into the plane of its tip, and says which faces those are.

    There they resist sliding but not tipping.
    """
    rocks = bool(fit.depth) and 2 * fit.clearance >= MOST_TILT * fit.depth
    is_wall = rocks & (np.abs(faces.normals @ fit.direction) < WALL_COSINE)
    shifts = np.outer(is_wall * ((fit.tip - faces.points) @ fit.direction), fit.direction)
    return replace(faces, points=faces.points + shifts), is_wall


def _contact_matrix(contacts: Sequence[_Contact], bodies: Mapping[str, _Body], direction: Array, rows: int) -> Array:
    blocks = [np.zeros((rows, 1))]
    for a, b, faces, is_loose_wall in (c for c in contacts if bodies.get(c[0]) is not bodies.get(c[1])):
        points, forces = _cone_edges(faces, is_loose_wall, direction)
        blocks.append(block := np.zeros((rows, len(points))))
        for body, sign in ((bodies.get(a), -1), (bodies.get(b), 1)):
            if body:
                block[body.row : body.row + 6] = sign * body.wrenches(points, forces)
    return np.hstack(blocks)


def _cone_edges(faces: Facing, is_loose_wall: NDArray[np.bool_], direction: Array) -> tuple[Array, Array]:
    """Returns the forces that the outermost points of each patch of like normals can put on the other part."""
    patch = np.round(3 * faces.normals) @ (1, 16, 256)
    rows = [np.flatnonzero(patch == each) for each in np.unique(patch)]
    kept = np.unique([row[(faces.points[row] @ CORNERS.T).argmax(axis=0)] for row in rows])
    points, normals = faces.points[kept], faces.normals[kept]
    friction = FRICTION * (np.abs(normals @ np.array([UP, direction]).T).max(axis=1, keepdims=True) > WALL_COSINE)
    # With friction, opposite walls could squeeze the part and bear any load, although it touches only one of them.
    friction[is_loose_wall[kept]] = 0
    first = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    edges = [normals + friction * sign * side for side in (first, np.cross(normals, first)) for sign in (1, -1)]
    return np.tile(points, (4, 1)), np.vstack(edges)


def _unbalanced(matrix: Array, loads: Array) -> float:
    from scipy.optimize import nnls  # it is slow to import, and many plans never need it

    try:
        return float(nnls(matrix, -loads, maxiter=20 * len(loads) + matrix.shape[1])[1])
    except RuntimeError:
        return float(np.linalg.norm(loads))
