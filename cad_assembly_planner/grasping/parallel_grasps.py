"""Where two parallel fingers can hold a part: pinched between their pads, or from inside by their backs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from manifold3d import Manifold

from assembly_base.transforms import Array, invert, pose
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.grasping.finger_room import FingerBack, GripperFront, advance
from cad_assembly_planner.grasping.grasp import (
    ROUND_BORE,
    TIGHT_CLEARANCE,
    TOUCHING,
    Candidates,
    Grasp,
    GraspRequirement,
)
from cad_assembly_planner.grasping.opposed_faces import LEAST_WIDTH
from cad_assembly_planner.model.gripper import Gripper
from cad_assembly_planner.model.tolerances import FINGER_CLEARANCE, FINGERTIP_MARGIN, SNUG_MARGIN
from cad_assembly_planner.scene.rays import Obstacles

TILTS = np.radians([0, 30, -30, 60, -60, 90, -90])
TAPER_COST = 3.0  # radians of tilt for one of taper
# How far the fingertips reach past the place that they touch, as shares of the pad's length, and the cost in radians.
DEPTH_SHARES, DEPTH_COSTS = (0.0, 0.02, 0.1, 0.5), (1.2, 0.6, 0.15, 0.0)
# The fingertips stop short of what lies ahead by a share of the room that there is, within these bounds in metres.
TIP_GAP_SHARE, TIP_GAPS = 0.25, (1.25 * FINGERTIP_MARGIN, 2e-3)
OFF_CENTRE = 0.45  # of the pad's breadth, for a part beside a wall
FIRST_BATCH = 300  # of the best candidates, which are enough where there is room


@dataclass(frozen=True)
class Setting:
    """The unit itself, and all else that is near, in the frame of the grasps."""

    own: Obstacles
    others: Obstacles


def pinch(manifold: Manifold, tool_from_solid: Array, gripper: Gripper, opening: float) -> tuple[float, float] | None:
    """Where on the closing line the two pads would meet a solid, if any of it lies between them."""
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
    """The grasp, moved along its closing line until both pads touch at once."""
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
    """The grasp, moved until the backs of both fingers touch at once. They do so at about the width `near`."""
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
    if clearance < TIGHT_CLEARANCE or width > gripper.stroke - TOUCHING:
        return None
    return Grasp(solid.name, assembly_from_tool @ pose((0, sum(walls) / 2, 0)), width, clearance, inside=True)


def outside_candidates(
    pairs: Sequence[Array], front: GripperFront, requirement: GraspRequirement, setting: Setting
) -> Iterator[Candidates]:
    """Batches of grasps: with the usual clearance, then with a tight one, and then with the pads off centre."""
    ranked, reachable = _ranked(pairs, requirement), []
    for batch in (ranked[:FIRST_BATCH], ranked[FIRST_BATCH:]):
        # However the fingers are set, they must get to the two places that they touch.
        for obstacles in (setting.others, setting.own):
            points = (
                np.array([(0, 1, 0), (0, -1, 0)])[:, None] * (batch.widths[:, None] + TOUCHING - 2 * SNUG_MARGIN) / 2
            )
            batch = batch[advance(obstacles, batch.frames, points, TIP_GAPS[1]) >= TIP_GAPS[0]]
        reachable.append(batch)
        yield _with_room(batch, front, setting)
    for shift in np.array([0, OFF_CENTRE, -OFF_CENTRE]) * front.gripper.pad[0]:
        for batch in reachable:
            tight = replace(batch, frames=batch.frames @ pose((shift, 0, 0)), clearance=TIGHT_CLEARANCE)
            yield _with_room(tight, front, setting)


def inside_candidates(
    pairs: Sequence[Array], front: GripperFront, back: FingerBack, requirement: GraspRequirement, setting: Setting
) -> Iterator[Candidates]:
    found, gripper = _ranked(pairs, requirement), front.gripper
    frames = found.frames.copy()

    def walls(*shares: float) -> tuple[Array, Array]:
        """How far they are each way along the closing line, at the nearest of some places across the fingers."""
        starts = np.array(shares)[:, None, None] * back.breadth * frames[:, :3, 0] + frames[:, :3, 3]
        ahead, behind = (setting.own.travel(starts, side * frames[:, :3, 1], gripper.stroke) for side in (1, -1))
        return ahead, behind

    # In a round bore, the edges of the backs touch. The chords at the two edges tell how far off its axis they are.
    offsets = (np.add(*walls(0.5)) ** 2 - np.add(*walls(-0.5)) ** 2) / (8 * back.breadth)
    frames[:, :3, 3] += frames[:, :3, 0] * np.where(np.abs(offsets) < FINGER_CLEARANCE, offsets, 0)[:, None]
    ahead, behind = walls(-0.5, 0, 0.5)
    frames[:, :3, 3] += frames[:, :3, 1] * (ahead - behind)[:, None] / 2
    found = replace(found, frames=frames, widths=ahead + behind - 2 * back.thickness, inside=True)
    for clearance in (FINGER_CLEARANCE, ROUND_BORE * TIGHT_CLEARANCE):
        yield _with_room(replace(found, clearance=clearance), front, setting)


def _ranked(pairs: Sequence[Array], requirement: GraspRequirement) -> Candidates:
    """For each pair of faces and each tilt, a frame midway between the two."""
    owners = np.repeat(np.arange(len(pairs)), [len(rows) for rows in pairs])
    middles, closings, widths, tapers = np.split(np.vstack(pairs), (3, 6, 7), axis=1)
    approaches = _approaches(closings, requirement.direction, requirement.up)
    costs = requirement.costs(middles[:, None], approaches) + TAPER_COST * tapers
    # The approach from behind is mostly one of the fan's.
    costs[(approaches[:, :-1] * approaches[:, -1:]).sum(axis=2).max(axis=1, initial=0) > 1 - 1e-9, -1] = np.inf
    return Candidates.ranked(costs, owners[:, None], middles[:, None], closings[:, None], approaches, widths)


def _with_room(found: Candidates, front: GripperFront, setting: Setting) -> Candidates:
    """Those that have room for the gripper, each moved to where the pads are as deep on the part as they can be."""
    gripper, sense = front.gripper, -1 if found.inside else 1
    openings = found.widths + 2 * sense * found.clearance
    narrow, wide = np.minimum(openings, found.widths), np.maximum(openings, found.widths)
    found = found[(narrow >= max(gripper.widths[0], 0)) & (wide <= gripper.stroke)]
    frames = found.frames.copy()
    frames[:, :3, 3] -= front.tips(found.widths)[:, None] * frames[:, :3, 2]
    most = gripper.pad[1] / 2 + TIP_GAPS[1]
    room, live = np.full(len(frames), most), np.arange(len(frames))
    for obstacles, points, spread in (
        (setting.others, front.whole, 2 * found.clearance),
        (setting.own, front.fingers, TOUCHING * (ROUND_BORE if found.inside else 1)),
        (setting.own, front.whole, 2 * found.clearance),
        (setting.others, front.fingers, 0.0),
    ):
        free = advance(obstacles, frames[live], points(found.widths[live] + sense * spread), most)
        room[live] = np.minimum(room[live], free)
        live = live[free >= TIP_GAPS[0]]
    depths = room - np.clip(TIP_GAP_SHARE * room, *TIP_GAPS)
    frames[:, :3, 3] += depths[:, None] * frames[:, :3, 2]
    costs = found.costs + np.interp(depths / gripper.pad[1], DEPTH_SHARES, DEPTH_COSTS)
    return replace(found, frames=frames, costs=costs)[live[np.argsort(costs[live].round(6), kind="stable")]]


def _approaches(closings: Array, direction: Array, up: Array) -> Array:
    """For each closing line, directions square to it: a fan about straight down, and the one from behind."""

    def squared_off(wanted: Array) -> Array:
        vectors = wanted - (closings @ wanted)[:, None] * closings
        # Where the closing line is the wanted direction itself, any other will do.
        spare = np.cross(closings, np.eye(3)[np.abs(wanted).argmin()])
        vectors = np.where(np.linalg.norm(vectors, axis=1, keepdims=True) < 0.05, spare, vectors)
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    down = squared_off(-up)
    fan = np.cos(TILTS)[:, None] * down[:, None] + np.sin(TILTS)[:, None] * np.cross(closings, down)[:, None]
    return np.concatenate([fan, squared_off(-direction)[:, None]], axis=1)
