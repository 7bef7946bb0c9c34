"""Plans how the fingertips press a part into its seat.

A part that ends flush with its neighbours leaves no room for the fingers. The gripper releases it while it still
protrudes, and then pushes it the rest of the distance.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice

import numpy as np
import trimesh
from manifold3d import Manifold

from assembly_base.transforms import Array, apply, basis_around, invert, pose, rpy_rotation
from cad_assembly_planner.grasping.finger_room import GripperFront
from cad_assembly_planner.grasping.grasp import Grasp
from cad_assembly_planner.grasping.picking import BRANCHES, SceneState
from cad_assembly_planner.grasping.search import BACKING_OFF, GraspSearch, seated, step_key
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.step import UP, Step
from cad_assembly_planner.model.tolerances import CONTACT_GAP, FACET_OVERLAP, FINGERTIP_MARGIN, LINE_STEP
from cad_assembly_planner.scene.collision_checks import Scene
from cad_assembly_planner.scene.lines import MAX_JOINT_RATE, Line, follow_poses

PROTRUSIONS = (5e-3, 4e-3, 3e-3, 2e-3, 1.5e-3, 1e-3, 6e-4)  # m by which a part may be left short of its seat
MIN_GUIDED_LENGTH = 2e-4  # m of a protruding part's length that must still be in its pocket
WALL_POINTS, WALL_COSINE = 400, 0.2  # samples on the faces parallel to the insertion, and the tolerance for that
STANDOFF = 1.25 * FINGERTIP_MARGIN  # m between fingertips and a face that they touch, so that collision checks pass
EXTRA_STANDOFF = 3e-5  # m more, where the facets of a flush neighbour stand a little higher than the part
MAX_ECCENTRICITY = 0.2  # of a part's size, from its centre of mass to the middle of what the fingertips touch
TOOL_ANGLES = np.radians([0, 90, 45, 135])  # of the tool about the insertion direction
SHIFTS = ((0, 0), (0, 0.4), (0, -0.4), (0.4, 0), (-0.4, 0))  # of the fingertips' size, for a part beside a wall
SPREADS = (0.5, 0.65, 0.8)  # of a ring's size between the fingers, so that they pass a shaft that stands out of it
PUSH_STEPS, TOUCHES_TRIED = 4, 6
HALF_TURN = pose(rotation=rpy_rotation((0, 0, np.pi)))


@dataclass(frozen=True, eq=False)
class Press:
    """The motions of one press.

    `touch` is where the fingertips meet the part. `push` leads into the seat. `approach` and `retreat` both lead away
    from the part.
    """

    touch: Grasp
    approach: Line
    push: Line
    retreat: Line


class PressPlanner:
    def __init__(self, scene: Scene, grasp_search: GraspSearch) -> None:
        self._scene, self._grasp_search, self._fronts = scene, grasp_search, cache(partial(GripperFront, scene))
        self._shortened: dict[Hashable, Step | None] = {}
        self._touches: dict[Hashable, list[Grasp]] = {}

    def shortened(self, step: Step, arms: list[Arm], site: Array) -> Step | None:
        """Returns the step, cut short as far as the part is still guided, or None if it cannot be pressed in."""
        is_straight = step.kind == "fit" and not step.path.segments and step.moves == step.grip and step.source is None
        if not is_straight or step.site.in_hand or (site[:3, :3] @ step.path.direction) @ UP < -WALL_COSINE:
            return None
        if (key := step_key(step, site)) not in self._shortened:
            protrusion = self._protrusion(step)
            grippers = dict.fromkeys(map(self._grasp_search.first_with_same_gripper, arms))
            can_press = protrusion and any(next(self._clear_touches(step, arm, site), None) for arm in grippers)
            self._shortened[key] = _short_of_seat(step, protrusion) if can_press else None
        found = self._shortened[key]
        return found and replace(step, offsets=found.offsets, travel=found.travel, mates=())

    def press(self, step: Step, site: Array, around: SceneState, arm: Arm, near: Array, opening: float) -> Press | None:
        """Plans the press, or returns None.

        `around` has the parts where they were released. `opening` is the finger width at the release, and the press
        uses no wider one.
        """
        kinematics, seat = self._scene.kinematics[arm], seated(step, site, step.moves)
        after = around.with_parts(seat)
        touches = (
            each
            for each in self._clear_touches(step, self._grasp_search.first_with_same_gripper(arm), site)
            if each.width <= opening
        )
        for touch in islice(touches, TOUCHES_TRIED):
            start, end = (parts[touch.part] @ touch.assembly_from_tool for parts in (around.placed, seat))
            shift, snug = end[:3, 3] - start[:3, 3], after.checks(arm, touch.width)[0]
            solutions = [(j, turn) for turn in (pose(), HALF_TURN) for j in kinematics.solve(start @ turn, near)]
            for joints, turn in sorted(solutions, key=lambda each: float(np.abs(each[0] - near).sum()))[:BRANCHES]:
                poses = (pose(shift * index / PUSH_STEPS) @ start @ turn for index in range(1, PUSH_STEPS + 1))
                path = [joints, *follow_poses(kinematics, joints, poses, snug, MAX_JOINT_RATE * LINE_STEP)]
                if (
                    len(path) > PUSH_STEPS
                    and (approach := around.retreat(arm, joints, touch.width))
                    and (retreat := after.retreat(arm, path[-1], touch.width))
                ):
                    turned = replace(touch, assembly_from_tool=touch.assembly_from_tool @ turn)
                    return Press(turned, approach, Line(np.array(path), float(np.linalg.norm(shift))), retreat)
        return None

    def _protrusion(self, step: Step) -> float:
        """Returns the largest protrusion at which the neighbouring parts still guide the unit's walls, or zero.

        A thin sheet has too little wall for that. It may instead rest on top of the neighbours that it ends flush with.
        """
        own, direction = seated(step, pose(), step.moves), step.path.direction
        corners = np.vstack([apply(at, (m := self._scene.solids[n].mesh).vertices)[m.faces] for n, at in own.items()])
        normals, is_valid = trimesh.triangles.normals(corners)
        is_wall = np.abs(normals @ direction) < WALL_COSINE
        if not is_wall.any():
            return 0.0
        walls = trimesh.Trimesh(**trimesh.triangles.to_kwargs(corners[is_valid][is_wall]), process=False)
        points, faces = trimesh.sample.sample_surface(walls, WALL_POINTS, seed=0)[:2]
        outwards, others = normals[is_wall][faces], self._grasp_search.obstacles(seated(step, pose(), step.onto))
        starts, reach = points - 2 * FACET_OVERLAP * outwards, CONTACT_GAP + 2 * FACET_OVERLAP
        for protrusion in PROTRUSIONS:
            gaps = others.travel((starts + (protrusion + MIN_GUIDED_LENGTH) * direction)[:, None], outwards, 2 * reach)
            if (gaps < reach).any():
                return protrusion
        heights = corners.reshape(-1, 3) @ direction
        if (thickness := float(np.ptp(heights))) > PROTRUSIONS[-1]:
            return 0.0
        above = points + (heights.max() + CONTACT_GAP - points @ direction)[:, None] * direction
        drops = others.travel(above[:, None], np.tile(-direction, (len(above), 1)), 2 * CONTACT_GAP) - CONTACT_GAP
        return thickness if (np.abs(drops) < STANDOFF).any() else 0.0

    def _clear_touches(self, step: Step, arm: Arm, site: Array) -> Iterator[Grasp]:
        """Yields the fingertip poses at which the gripper hits nothing else, down to the seat."""
        direction = step.path.direction @ step.offset(step.moves[0])[:3, :3]
        if (key := (step.moves, direction.tobytes(), arm)) not in self._touches:
            self._touches[key] = list(self._find_touches(step.moves, direction, arm))
        placed = seated(step, site, step.onto | set(step.moves))
        is_clear = self._scene.gripper_check(arm, placed)
        for touch in self._touches[key]:
            tool = placed[touch.part] @ touch.assembly_from_tool
            if is_clear(tool, touch.width) and is_clear(tool @ BACKING_OFF, touch.width):
                nearer = pose((0, 0, EXTRA_STANDOFF))
                if is_clear(tool @ nearer, touch.width):
                    yield replace(touch, assembly_from_tool=touch.assembly_from_tool @ nearer)
                yield touch

    def _find_touches(self, unit: Unit, direction: Array, arm: Arm) -> Iterator[Grasp]:
        """Yields the poses at which the fingertips, moving along the insertion, touch the unit about its middle.

        They touch either near the middle or on both sides of it.
        """
        if arm.gripper.is_vacuum or (back := self._fronts(arm).back) is None:
            return
        solids, closed_width = [self._scene.solids[name] for name in unit], max(float(arm.gripper.widths[0]), 0.0)
        centre = np.average([s.centroid for s in solids], axis=0, weights=[s.part.mass for s in solids])
        tips = np.array([back.breadth, closed_width + 2 * back.thickness])
        for angle in TOOL_ANGLES:
            frame = pose(centre, basis_around(-direction) @ rpy_rotation((0, 0, angle)))
            size = np.ptp(self._scene.points(dict.fromkeys(unit, invert(frame))), axis=0)
            bodies = {solid.name: solid.manifold.transform(invert(frame)[:3]) for solid in solids}
            finger = Manifold.cube((back.breadth, back.thickness, 2 * size[2]), True)
            settings = [(x, y, closed_width) for x, y in np.array(SHIFTS) * tips]
            settings += [
                (0, 0, width) for width in size[1] * np.array(SPREADS) if closed_width < width < arm.gripper.stroke
            ]
            for x, y, width in settings:
                left, right = (finger.translate((x, y + side * (width + back.thickness) / 2, 0)) for side in (1, -1))
                if (contact := _first_contact(bodies, left + right)) and (
                    np.abs(contact[1][:2]) <= MAX_ECCENTRICITY * size[:2]
                ).all():
                    height = contact[1][2] - STANDOFF - arm.gripper.reach(width) - arm.gripper.pad[1] / 2
                    yield Grasp(contact[0], frame @ pose((x, y, height - EXTRA_STANDOFF)), width)


def _first_contact(bodies: dict[str, Manifold], swept: Manifold) -> tuple[str, Array] | None:
    """Returns the body that the fingertips hit first as they sweep along z, and the centre of the contact."""
    under = {name: piece for name, body in bodies.items() if not (piece := body ^ swept).is_empty()}
    if not under:
        return None
    first = min(under, key=lambda name: under[name].bounding_box()[2])
    top = under[first].bounding_box()[2]
    patches = (piece.trim_by_plane((0, 0, -1), -top - STANDOFF) for piece in under.values())
    corners = np.reshape([patch.bounding_box() for patch in patches if not patch.is_empty()], (-1, 3))
    return (first, np.append((corners.min(axis=0) + corners.max(axis=0))[:2] / 2, top)) if len(corners) else None


def started(step: Step) -> Step:
    """Returns the arm's share of a step: all of it, unless the cell's press finishes it."""
    return replace(_short_of_seat(step, step.ram_stroke), mates=(), ram_stroke=0.0) if step.ram_stroke else step


def _short_of_seat(step: Step, protrusion: float) -> Step:
    offsets = {name: pose(protrusion * step.path.direction) @ step.offset(name) for name in step.moves}
    return replace(step, offsets={**step.offsets, **offsets}, travel=max(step.travel - protrusion, 0.0))
