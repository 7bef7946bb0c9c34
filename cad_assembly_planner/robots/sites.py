"""Where in the cell the parts are joined."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import count, product

import numpy as np

from cad_assembly_planner.geometry.collider import Body, Collider
from cad_assembly_planner.robots.grasping import seated
from cad_assembly_planner.robots.scene import Scene
from cad_assembly_planner.step import UP, Site, Step
from cad_assembly_planner.tolerances import CONTACT_GAP
from etasl_py_controller.transforms import Array, apply, axis_rotation, basis_around, invert, pose

ROOM = 0.12  # m around a site, for the grippers
HAND_HEIGHT = 0.15  # m over the highest part
HAND_SHIFTS = (0.0, 0.25, -0.25)  # m along the cell's x
NEST_HEIGHTS = (0.0, 0.1)  # m
SIDESTEP = 0.1  # m
SPOTS = 2
GRID = 0.04  # m


def workpiece_pose(
    scene: Scene, site: Site, quarters: int = 0, height: float = 0.0, parts: Collection[str] = ()
) -> Array:
    """world_from_assembly: where a grounded part's start pose says, or else with the longer side along the cell's x.

    Only the given `parts` are there, if any are given. A product too large to stand between the arms is moved aside.
    """
    for part in (scene.solids[name].part for name in site.first):
        if part.start is not None:
            return part.start @ invert(part.pose)
    turn, parts = _upright(site.up), parts or scene.solids
    points = scene.points(dict.fromkeys(parts, turn))
    turn = _yaw(quarters + int(np.ptp(points[:, 1]) > np.ptp(points[:, 0]) + 1e-6)) @ turn
    points = scene.points(dict.fromkeys(parts, turn))
    centred = _standing(points, scene.cell.workpiece + height * UP) @ turn
    poses = (pose((distance, 0, 0)) @ centred for distance in count(0, SIDESTEP))
    return next(at for at in poses if _clears_the_arms(scene, dict.fromkeys(parts, at)))


def _clears_the_arms(scene: Scene, placed: Mapping[str, Array]) -> bool:
    cell, points = scene.cell, scene.points(placed)
    low, high = points.min(axis=0) + CONTACT_GAP, points.max(axis=0) - CONTACT_GAP
    if any((low < box[1]).all() and (high > box[0]).all() for box in cell.fixtures.values()):
        shapes = scene.shapes
        fixed = [body for index, body in enumerate(shapes.bodies(-CONTACT_GAP)) if index in shapes.fixed]
        bodies = [*fixed, *(Body.of_solid(scene.solids[name]) for name in placed)]
        poses = np.array([*shapes.poses(cell.home)[shapes.fixed], *placed.values()])
        if Collider(bodies, product(range(len(fixed)), range(len(fixed), len(bodies)))).first_hit(poses):
            return False
    hits = (scene.arm_check(arm, cell.home, placed, wide=True)(arm.home) for arm in cell.arms.values())
    return not any(hit and hit[1] in placed for hit in hits)


def outline(points: Array, room: float) -> Array:
    return np.array([points[:, :2].min(axis=0) - room, points[:, :2].max(axis=0) + room])


def free_spots(areas: Sequence[Array], shape: Array, taken: Sequence[Array], grid: float) -> Array:
    """The places in the areas at which an outline overlaps none that is taken."""
    grids = [
        np.mgrid[low[0] : high[0] : grid, low[1] : high[1] : grid].reshape(2, -1).T
        for low, high in (area - shape for area in areas)
        if (high > low).all()
    ]
    spots = np.vstack([np.zeros((0, 2)), *grids])
    for low, high in taken:
        spots = spots[((spots + shape[0] >= high) | (spots + shape[1] <= low)).any(axis=1)]
    return spots


def site_poses(
    scene: Scene, last: Step, world: Array, placed: Mapping[str, Array], taken: Sequence[Array]
) -> Iterator[Array]:
    """Choices for a subassembly's site, whose `last` step is given."""
    site, table = last.site, scene.cell.workpiece
    parts = {name: at for name, at in seated(last, pose(), last.onto | set(last.moves)).items() if name in scene.solids}
    points = scene.points(parts)
    if site.in_hand:
        solid = {name: at for name, at in placed.items() if name in scene.solids}
        top = (scene.points(solid)[:, 2].max() if solid else table[2]) + HAND_HEIGHT
        as_fitted = pose(rotation=world[:3, :3])
        tipped = pose(rotation=axis_rotation((1, 0, 0), math.pi / 2))
        for tilt, shift, quarters in product((pose(), tipped, invert(tipped)), HAND_SHIFTS, (0, 1, 3, 2)):
            turn = _yaw(quarters) @ tilt @ as_fitted
            yield _standing(apply(turn, points), np.array([table[0] + shift, table[1], top])) @ turn
        return
    bases = np.array([kinematics.base[:2] for kinematics in scene.kinematics.values()])
    for rank, quarters, height in product(range(SPOTS), range(4), NEST_HEIGHTS):
        turn = _yaw(quarters) @ _upright(site.up)
        centred = _standing(apply(turn, points), np.array([0, 0, table[2] + height])) @ turn
        spots = free_spots(scene.cell.kit_areas, outline(apply(centred, points), 0.0), taken, GRID)
        reaches = np.abs(np.linalg.norm(spots[:, None] - bases, axis=2) - 0.55).max(axis=1, initial=0)
        if len(spots) > 20 * rank:
            yield pose((*spots[np.argsort(reaches.round(6), kind="stable")[20 * rank]], 0)) @ centred


def _upright(up: Array) -> Array:
    return pose() if np.allclose(up, UP) else pose(rotation=basis_around(up).T)


def _yaw(quarters: int) -> Array:
    return pose(rotation=axis_rotation(UP, quarters * math.pi / 2).round())


def _standing(points: Array, on: Array) -> Array:
    low, high = points.min(axis=0), points.max(axis=0)
    return pose(on - (*(low + high)[:2] / 2, low[2]))
