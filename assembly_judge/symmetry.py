"""Takes those turns out of a displacement that leave a unit as it was."""

import math
from collections.abc import Collection
from functools import cache

import numpy as np

from assembly_base.transforms import Array, axis_rotation, basis_around, invert, pose, pose_difference
from cad_assembly_planner.geometry.resting.unit_shapes import UnitShape, unit_shapes
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.tolerances import RESULT_ANGLE

FACET_SINE = 0.15  # of the angle by which a facet of a round face may look away from the axis
EQUAL_MOMENTS = 0.02  # by which two moments of inertia of a screw or nut may differ
LEAST_SYMMETRY = math.radians(25)  # a smaller turn is never taken for a symmetry of a part that is not round


class Symmetries:
    """A screw or nut among the `threaded` parts may stand at any angle, as a body of revolution may."""

    def __init__(self, assembly: Assembly, threaded: Collection[str] = ()) -> None:
        self._assembly = assembly
        self._threaded = threaded
        self._spin_frames = cache(self._find_spin_frames)
        self._shape = cache(self._find_shape)

    def simplest(self, unit: Unit, displacement: Array) -> Array:
        """Of the displacements that put the unit's shape in the same place, returns the one that turns least."""
        if pose_difference(displacement, pose())[1] < RESULT_ANGLE / 10:
            return displacement
        for frame in self._spin_frames(unit):
            displacement = without_spin(displacement, frame)
        if pose_difference(displacement, pose())[1] < LEAST_SYMMETRY:
            return displacement
        shape = self._shape(unit)
        from_shape = invert(shape.units[unit])
        return shape.turned_towards(displacement @ from_shape, from_shape) @ shape.units[unit]

    def _find_shape(self, unit: Unit) -> UnitShape:
        return unit_shapes(self._assembly, [unit])[0]

    def _find_spin_frames(self, unit: Unit) -> list[Array]:
        """Returns frames whose z is an axis about which the unit may spin. Its largest part gives the candidates."""
        meshes = [self._assembly.parts[name].mesh.moved(self._assembly.parts[name].pose) for name in unit]
        largest = max(meshes, key=lambda mesh: mesh.volume)
        moments, axes = np.linalg.eigh(largest.inertia)
        middles = np.vstack([mesh.triangles.mean(axis=1) for mesh in meshes]) - largest.centroid
        normals, areas = np.vstack([mesh.normals for mesh in meshes]), np.concatenate([mesh.areas for mesh in meshes])
        frames = []
        for number, axis in enumerate(axes.T):
            tangents = np.cross(axis, middles)
            is_askew = np.abs((normals * tangents).sum(axis=1)) > FACET_SINE * np.linalg.norm(tangents, axis=1)
            low, high = np.delete(moments, number)
            is_screw = any(name in self._threaded for name in unit) and high - low < EQUAL_MOMENTS * high
            if is_screw or areas[is_askew].sum() < 0.01 * areas.sum():
                frames.append(pose(largest.centroid, basis_around(axis)))
        return frames


def without_spin(displacement: Array, frame: Array) -> Array:
    """Returns the displacement less its turn about the z axis of a frame that moves with the part."""
    local = invert(frame) @ displacement @ frame
    angle = math.atan2(local[1, 0] - local[0, 1], local[0, 0] + local[1, 1])
    return displacement @ frame @ pose(rotation=axis_rotation((0, 0, 1), -angle)) @ invert(frame)
