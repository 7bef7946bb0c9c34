"""Finds parallel-jaw grasps: from outside between the pads, or from inside with the backs of the fingers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from manifold3d import Manifold

from assembly_base.transforms import Array, invert, pose
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.grasping.finger_room import FingerBack, GripperFront, advance
from cad_assembly_planner.grasping.grasp import (
    CONTACT_ALLOWANCE,
    INSIDE_FACTOR,
    TIGHT_CLEARANCE,
    Candidates,
    Grasp,
    GraspRequirement,
)
from cad_assembly_planner.grasping.opposed_faces import LEAST_WIDTH
from cad_assembly_planner.model.gripper import Gripper
from cad_assembly_planner.model.tolerances import FINGER_CLEARANCE, FINGERTIP_MARGIN, SNUG_MARGIN
from cad_assembly_planner.scene.rays import Obstacles

TILTS = np.radians([0, 30, -30, 60, -60, 90, -90])
TAPER_COST = 3.0  # cost of one radian of taper, in radians of tilt
# How far the fingertips reach past the place that they touch, as shares of the pad's length, and the cost in radians.
DEPTH_SHARES, DEPTH_COSTS = (0.0, 0.02, 0.1, 0.5), (1.2, 0.6, 0.15, 0.0)
# The fingertips stop short of what lies ahead by a share of the room that there is, within these bounds in metres.
TIP_GAP_SHARE, TIP_GAPS = 0.25, (1.25 * FINGERTIP_MARGIN, 2e-3)
OFF_CENTRE = 0.45  # of the pad's breadth, for a part beside a wall
FIRST_BATCH = 300  # of the best candidates, which are enough where there is room


@dataclass(frozen=True)
class GraspObstacles:
    """The obstacles to a grasp, in the frame of the grasps: the unit itself, and everything else nearby."""

    own: Obstacles
    others: Obstacles


def pinch(manifold: Manifold, tool_from_solid: Array, gripper: Gripper, opening: float) -> tuple[float, float] | None:
    """Returns where on the closing line the two pads would meet a solid, or None if none of it is between them."""
    solid = manifold.transform(tool_from_solid[:3])

    def span(*widths: float) -> tuple[float, float] | None:
        near, far = (extreme(map(gripper.reach, widths)) for extreme in (min, max))
        between = Manifold.cube((gripper.pad[0], opening, gripper.pad[1] + far - near), True)
        caught = solid ^ between.translate((0, 0, (near + far) / 2))
        return None if caught.is_empty() else (caught.bounding_box()[1], caught.bounding_box()[4])

    # The pads of a linkage advance as they close, so what they meet depends on the width at which they stop.
    first = span(opening, 0.0)
    return span(first[1] - first[0]) if first and np.ptp(gripper.reaches) else first


def centred(solid: Solid, assembly_from_tool: Array, gripper: Gripper, opening: float) -> Grasp | None:
    """Returns the grasp, moved along its closing line until both pads touch at once."""
    span = pinch(solid.manifold, invert(assembly_from_tool), gripper, opening)
    if span is None:
        return None
    width = span[1] - span[0]
    clearance = min(FINGER_CLEARANCE, (gripper.stroke - width) / 2)
    if width <= max(gripper.widths[0], 0) + LEAST_WIDTH or clearance < TIGHT_CLEARANCE:
        return None
    return Grasp(solid.name, assembly_from_tool @ pose((0, sum(span) / 2, 0)), width, clearance)


def centred_inside(
    solid: Solid, assembly_from_tool: Array, gripper: Gripper, back: FingerBack, near: float
) -> Grasp | None:
    """Returns the grasp, moved until the backs of both fingers touch at once. `near` is the approximate width."""
    placed, walls = solid.manifold.transform(invert(assembly_from_tool)[:3]), []
    zone = Manifold.cube((back.breadth, 2 * FINGER_CLEARANCE, back.length), True)
    middle = gripper.reach(near) + (gripper.pad[1] - back.length) / 2
    for side in (-1, 1):
        wall = placed ^ zone.translate((0, side * (near / 2 + back.thickness), middle))
        if wall.is_empty():
            return None
        walls.append(wall.bounding_box()[4 if side < 0 else 1])
    width = walls[1] - walls[0] - 2 * back.thickness
    clearance = min(FINGER_CLEARANCE, (width - max(gripper.widths[0], 0)) / 2)
    if clearance < TIGHT_CLEARANCE or width > gripper.stroke - CONTACT_ALLOWANCE:
        return None
    return Grasp(solid.name, assembly_from_tool @ pose((0, sum(walls) / 2, 0)), width, clearance, inside=True)


def outside_candidates(
    pairs: Sequence[Array], front: GripperFront, requirement: GraspRequirement, nearby: GraspObstacles
) -> Iterator[Candidates]:
    """Yields batches of grasps: with the usual clearance, then with a tight one, then with the pads off centre."""
    ranked, reachable = _ranked(pairs, requirement), []
    for batch in (ranked[:FIRST_BATCH], ranked[FIRST_BATCH:]):
        # Whatever the clearance, the fingers need a free path to the two contact points.
        for obstacles in (nearby.others, nearby.own):
            spans = batch.widths + CONTACT_ALLOWANCE - 2 * SNUG_MARGIN
            points = spans[:, None, None] * np.array([(0, 0.5, 0), (0, -0.5, 0)])
            batch = batch[advance(obstacles, batch.frames, points, TIP_GAPS[1]) >= TIP_GAPS[0]]
        reachable.append(batch)
        yield _with_room(batch, front, nearby)
    for shift in np.array([0, OFF_CENTRE, -OFF_CENTRE]) * front.gripper.pad[0]:
        for batch in reachable:
            tight = replace(batch, frames=batch.frames @ pose((shift, 0, 0)), clearance=TIGHT_CLEARANCE)
            yield _with_room(tight, front, nearby)


def inside_candidates(
    pairs: Sequence[Array], front: GripperFront, back: FingerBack, requirement: GraspRequirement, nearby: GraspObstacles
) -> Iterator[Candidates]:
    found, gripper = _ranked(pairs, requirement), front.gripper
    frames = found.frames.copy()

    def walls(*shares: float) -> tuple[Array, Array]:
        """Returns the distances to the walls on both sides, each as the least over some points across the fingers."""
        starts = np.array(shares)[:, None] * back.breadth * frames[:, None, :3, 0] + frames[:, None, :3, 3]
        ahead, behind = (nearby.own.travel(starts, side * frames[:, :3, 1], gripper.stroke) for side in (1, -1))
        return ahead, behind

    # In a round bore, the edges of the backs touch. The chords at the two edges tell how far off its axis they are.
    offsets = (np.add(*walls(0.5)) ** 2 - np.add(*walls(-0.5)) ** 2) / (8 * back.breadth)
    frames[:, :3, 3] += frames[:, :3, 0] * np.where(np.abs(offsets) < FINGER_CLEARANCE, offsets, 0)[:, None]
    ahead, behind = walls(-0.5, 0, 0.5)
    frames[:, :3, 3] += frames[:, :3, 1] * (ahead - behind)[:, None] / 2
    found = replace(found, frames=frames, widths=ahead + behind - 2 * back.thickness, inside=True)
    for clearance in (FINGER_CLEARANCE, INSIDE_FACTOR * TIGHT_CLEARANCE):
        yield _with_room(replace(found, clearance=clearance), front, nearby)


def _ranked(pairs: Sequence[Array], requirement: GraspRequirement) -> Candidates:
    """Returns a grasp midway between each pair of faces for each tilt, sorted by cost."""
    owners = np.repeat(np.arange(len(pairs)), [len(rows) for rows in pairs])
    middles, closings, widths, tapers = np.split(np.vstack(pairs), (3, 6, 7), axis=1)
    approaches = _approaches(closings, requirement.direction, requirement.up)
    costs = requirement.costs(middles[:, None], approaches) + TAPER_COST * tapers
    # Drop the approach along the insertion if the fan of tilts already has it.
    costs[(approaches[:, :-1] * approaches[:, -1:]).sum(axis=2).max(axis=1, initial=0) > 1 - 1e-9, -1] = np.inf
    return Candidates.ranked(costs, owners[:, None], middles[:, None], closings[:, None], approaches, widths)


def _with_room(found: Candidates, front: GripperFront, nearby: GraspObstacles) -> Candidates:
    """Keeps the grasps that have room for the gripper, and moves each as deep onto the part as it can go."""
    gripper, sense = front.gripper, -1 if found.inside else 1
    openings = found.widths + 2 * sense * found.clearance
    narrow, wide = np.minimum(openings, found.widths), np.maximum(openings, found.widths)
    found = found[(narrow >= max(gripper.widths[0], 0)) & (wide <= gripper.stroke)]
    frames = found.frames.copy()
    frames[:, :3, 3] -= front.tips(found.widths)[:, None] * frames[:, :3, 2]
    max_depth = gripper.pad[1] / 2 + TIP_GAPS[1]
    room, live = np.full(len(frames), max_depth), np.arange(len(frames))
    for obstacles, points, spread in (
        (nearby.others, front.whole, 2 * found.clearance),
        (nearby.own, front.fingers, CONTACT_ALLOWANCE * (INSIDE_FACTOR if found.inside else 1)),
        (nearby.own, front.whole, 2 * found.clearance),
        (nearby.others, front.fingers, 0.0),
    ):
        free = advance(obstacles, frames[live], points(found.widths[live] + sense * spread), max_depth)
        room[live] = np.minimum(room[live], free)
        live = live[free >= TIP_GAPS[0]]
    depths = room - np.clip(TIP_GAP_SHARE * room, *TIP_GAPS)
    frames[:, :3, 3] += depths[:, None] * frames[:, :3, 2]
    costs = found.costs + np.interp(depths / gripper.pad[1], DEPTH_SHARES, DEPTH_COSTS)
    return replace(found, frames=frames, costs=costs)[live[np.argsort(costs[live].round(6), kind="stable")]]


def _approaches(closings: Array, direction: Array, up: Array) -> Array:
    """Returns approaches perpendicular to each closing line: a fan about straight down, and one along the insertion."""

    def perpendicular(wanted: Array) -> Array:
        vectors = wanted - (closings @ wanted)[:, None] * closings
        # Where the closing line is the wanted direction itself, any other will do.
        spare = np.cross(closings, np.eye(3)[np.abs(wanted).argmin()])
        vectors = np.where(np.linalg.norm(vectors, axis=1, keepdims=True) < 0.05, spare, vectors)
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    down = perpendicular(-up)
    fan = np.cos(TILTS)[:, None] * down[:, None] + np.sin(TILTS)[:, None] * np.cross(closings, down)[:, None]
    return np.concatenate([fan, perpendicular(-direction)[:, None]], axis=1)
