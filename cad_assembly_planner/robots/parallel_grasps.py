"""Where two parallel pads can pinch a part."""

import math
from collections.abc import Sequence

import numpy as np
from manifold3d import Manifold

from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.gripper import Gripper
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
    if (
        span is None
        or not max(gripper.widths[0], 0) + LEAST_WIDTH < span[1] - span[0] <= gripper.stroke - 2 * FINGER_CLEARANCE
    ):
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
    depths = np.array(TIP_SHARES) * gripper.pad[1] + np.interp(widths, gripper.widths, gripper.reaches)
    origins = middles[:, None, None] - depths[:, None, :, None] * approaches[:, :, None]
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
