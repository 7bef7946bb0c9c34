"""Finds the places on a part where a vacuum cup seals."""

from collections.abc import Sequence

import numpy as np
from manifold3d import Manifold

from assembly_base.transforms import Array, apply, basis_around, pose
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.grasping.grasp import Candidates, GraspRequirement
from cad_assembly_planner.model.gripper import Gripper
from cad_assembly_planner.model.tolerances import GRIP_TOLERANCE

SAMPLES = 600
RIM = np.array([[0, 0, 0], *([np.cos(turn), np.sin(turn), 0] for turn in np.arange(12) * np.pi / 6)])


def seals(manifold: Manifold, solid_from_tool: Array, gripper: Gripper, tolerance: float = GRIP_TOLERANCE) -> bool:
    """Whether the surface meets the cup at its middle and all around its rim."""
    reach = solid_from_tool[:3, 2] * tolerance
    return all(
        manifold.ray_cast(point - reach, point + reach) for point in apply(solid_from_tool, RIM * gripper.pad[0] / 2)
    )


def flat_spots(solid: Solid, gripper: Gripper) -> Array:
    """Rows of [point, approach]: places spread over the surface, and those straight over the centre of mass."""
    points, normals = solid.mesh.sample(SAMPLES)
    central = solid.centroid + normals * ((points - solid.centroid) * normals).sum(axis=1, keepdims=True)
    spots = np.vstack([np.unique(np.c_[central, -normals].round(9), axis=0), np.c_[points, -normals]])
    return spots[[seals(solid.manifold, _tool(spot), gripper, GRIP_TOLERANCE / 5) for spot in spots]]


def candidates(spots: Sequence[Array], requirement: GraspRequirement) -> Candidates:
    owners = np.repeat(np.arange(len(spots)), [len(own) for own in spots])
    _, y, z, origins = np.reshape([_tool(spot)[:3].T for spot in np.vstack(spots)], (-1, 4, 3)).transpose(1, 0, 2)
    return Candidates.ranked(requirement.costs(origins, z), owners, origins, y, z, np.zeros(len(owners)))


def _tool(spot: Array) -> Array:
    return pose(spot[:3], basis_around(spot[3:] / np.linalg.norm(spot[3:])))
