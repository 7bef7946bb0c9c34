"""Builds the kit's nests as printable solids: blocks with a pocket for the unit and room for the fingers."""

from collections.abc import Mapping
from itertools import product

import numpy as np
from manifold3d import Manifold

from assembly_base.files import json_text, safe_name
from assembly_base.transforms import Array, apply, pose, pose_difference
from cad_assembly_planner.geometry.solid import bounds_of
from cad_assembly_planner.model.mesh import from_manifold, stl_bytes
from cad_assembly_planner.model.plan import Grip, Plan
from cad_assembly_planner.scene.cell_shapes import CellShapes

POCKET_CLEARANCE = 2e-4  # m around the part
WALL = 0.004  # m
DEPTH, DEPTH_SHARE = 0.008, 0.4  # of the pocket: in metres, and at most of the part's height
FINGER_ROOM = 0.001  # m


def nest_files(plan: Plan) -> dict[str, bytes]:
    """Returns an STL for each nest, in millimetres with its underside at z = 0, and their places in layout.json."""
    files, layout = {}, []
    for number, nest in enumerate(plan.robots.nests if plan.robots else (), 1):
        solid = nest_solid(plan, nest)
        if solid.is_empty():
            continue
        low, high = bounds_of(solid)
        origin, name = np.array([*(low + high)[:2] / 2, low[2]]), f"nests/{number}_{safe_name(next(iter(nest)))}.stl"
        files[name] = stl_bytes(from_manifold(solid.translate(-origin)).scaled(1000))
        layout.append({"file": name.removeprefix("nests/"), "parts": list(nest), "position": origin.round(6).tolist()})
    return files | ({"nests/layout.json": json_text({"version": 1, "nests": layout}).encode()} if layout else {})


def nest_solid(plan: Plan, nest: Mapping[str, Array]) -> Manifold:
    """Returns a nest in the cell's frame. For a part that lies on the table itself, it is a frame with no floor."""
    cell, parts = plan.with_robots.cell, plan.assembly.parts
    points = np.vstack([apply(at, parts[name].mesh.vertices) for name, at in nest.items()])
    low, high = points.min(axis=0), points.max(axis=0)
    corner = np.array([*low[:2] - WALL, cell.workpiece[2]])
    block = Manifold.cube(
        np.array([*high[:2] + WALL, low[2] + min(DEPTH, DEPTH_SHARE * (high - low)[2])]) - corner
    ).translate(corner)
    hull = from_manifold(Manifold.hull_points(points)).vertices
    block -= _swept(hull, [(x, y, 0) for x, y in product((-POCKET_CLEARANCE, POCKET_CLEARANCE), repeat=2)], 1.0)
    for finger in _fingers(plan, nest):
        block -= _swept(finger, list(product((-FINGER_ROOM, FINGER_ROOM), repeat=3)), 1.0)
    pieces = [piece for piece in block.decompose() if piece.bounding_box()[2] < corner[2] + 1e-6]
    return sum(pieces, Manifold())


def _swept(points: Array, offsets: list[tuple[float, ...]], rise: float) -> Manifold:
    grown = (points[:, None] + np.array(offsets)).reshape(-1, 3)
    return Manifold.hull_points(np.vstack([grown, grown + np.array([0, 0, rise])]))


def _fingers(plan: Plan, nest: Mapping[str, Array]) -> list[Array]:
    """For each finger shape of each grasp at this nest, its points when open, when closed, and backed off."""
    robots, found = plan.with_robots, []
    shapes = CellShapes(robots.cell)
    meshes = shapes.meshes()
    for skill in robots.skills:
        if skill.part not in nest or skill.part_from_tool is None or skill.kind not in ("grasp", "release"):
            continue
        places = [
            skill.poses[skill.part],
            *(m.anchor_pose for m in skill.motions if m.anchor == skill.part and m.anchor_pose is not None),
        ]
        if not any(pose_difference(at, nest[skill.part])[0] < POCKET_CLEARANCE for at in places):
            continue
        arm, state, frames = robots.cell.arms[skill.arm], robots.cell.home, []
        tool = nest[skill.part] @ skill.part_from_tool
        for width in (action.width for action in skill.actions if isinstance(action, Grip)):
            arm.set_width(state, width)
            poses = shapes.poses(state)
            frames += [
                tool @ pose((0, 0, -back)) @ np.linalg.inv(poses[shapes.tool(arm)]) @ poses for back in (0, 0.05)
            ]
        found += [
            np.vstack([apply(frame[i], meshes[i].vertices) for frame in frames])
            for i in shapes.moved_by(arm.joints[-1])
        ]
    return found
