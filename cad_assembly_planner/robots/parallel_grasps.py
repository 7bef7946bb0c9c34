"""Where two parallel pads can pinch a part."""

import math
from collections.abc import Sequence

import numpy as np
from manifold3d import Manifold

from cad_assembly_planner.cell import Gripper
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.robots.grasp import Candidates, Grasp, Wish
from cad_assembly_planner.tolerances import FINGER_CLEARANCE
from etasl_py_controller.transforms import Array, invert, pose

SAMPLES = 400
OPPOSED_COSINE = -math.cos(math.radians(8))  # well inside a rubber pad's friction cone
TILTS = np.radians([0, 30, -30, 60, -60, 90, -90])
TIP_SHARES = (0.0, 0.4, 0.48)  # of the pad's length: how far from its centre it touches
LEAST_WIDTH = 3e-4
TIP_COSTS = (0.0, 0.15, 0.6)  # in radians of tilt


def pinch(manifold: Manifold, tool_from_solid: Array, gripper: Gripper, opening: float) -> tuple[float, float] | None:
    """Where on the closing line the two pads would meet a solid, if any of it lies between them."""
    between = Manifold.cube((gripper.pad[0], opening, gripper.pad[1]), True)
    caught = manifold.transform(tool_from_solid[:3]) ^ between
    if caught.is_empty():
        return None
    _, low, _, _, high, _ = caught.bounding_box()
    return low, high


def centred(solid: Solid, assembly_from_tool: Array, gripper: Gripper, opening: float) -> Grasp | None:
    """The grasp, moved along its closing line until both pads touch at once."""
    span = pinch(solid.manifold, invert(assembly_from_tool), gripper, opening)
    if span is None or not LEAST_WIDTH < span[1] - span[0] <= gripper.stroke - 2 * FINGER_CLEARANCE:
        return None
    return Grasp(solid.name, assembly_from_tool @ pose((0, sum(span) / 2, 0)), span[1] - span[0])


def opposed_faces(solid: Solid, gripper: Gripper) -> Array:
    """Rows of [middle, closing direction, width] for pairs of surface points that face away from each other."""
    pairs, reach = [], gripper.stroke - 2 * FINGER_CLEARANCE
    for point, normal in zip(*solid.mesh.sample(SAMPLES), strict=True):
        for hit in solid.manifold.ray_cast(point - LEAST_WIDTH * normal, point - reach * normal):
            if normal @ hit.normal < OPPOSED_COSINE:
                pairs.append([*(point + hit.position) / 2, *normal, (point - hit.position) @ normal])
    return np.reshape(pairs, (-1, 7))


def candidates(faces: Sequence[Array], gripper: Gripper, wish: Wish) -> Candidates:
    """For each pair of faces, each tilt, and each depth in the pads."""
    owners = np.repeat(np.arange(len(faces)), [len(rows) for rows in faces])
    middles, closings, widths = np.split(np.vstack(faces), (3, 6), axis=1)
    approaches = _approaches(closings, wish.direction, wish.up)
    costs = wish.costs(middles[:, None], approaches)[..., None] + TIP_COSTS
    origins = middles[:, None, None] - np.array(TIP_SHARES)[:, None] * gripper.pad[1] * approaches[:, :, None]
    return Candidates.ranked(
        costs, owners[:, None, None], origins, closings[:, None, None], approaches[:, :, None], widths[:, None]
    )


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
