"""Groups the units of an assembly by their shape, which is all that a depth camera can tell of them."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
from manifold3d import Manifold, OpType

from assembly_base.transforms import Array, apply, pose, pose_difference
from cad_assembly_planner.geometry.resting.stable_sides import Side, stable_sides
from cad_assembly_planner.geometry.resting.symmetry import CentredMesh
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.mesh import Mesh, from_manifold, to_manifold


class UnitShape(CentredMesh):
    """A shape with its centroid at the origin. `units` gives shape_from_assembly for each unit that has it."""

    def __init__(self, mesh: Mesh, centre_of_mass: Array) -> None:
        super().__init__(mesh)
        self.centre_of_mass = centre_of_mass
        self.units: dict[Unit, Array] = {}

    @property
    def name(self) -> str:
        return next(iter(self.units))[0]

    @cached_property
    def hull(self) -> Array:
        return from_manifold(Manifold.hull_points(self.mesh.vertices)).vertices

    @cached_property
    def all_sides(self) -> list[Side]:
        return stable_sides(self.hull, self.centre_of_mass)

    @cached_property
    def sides(self) -> list[Side]:
        """The stable sides, the likeliest first. Those that a symmetry relates count as one."""
        distinct: list[Side] = []
        for side in self.all_sides:
            same = next((n for n, other in enumerate(distinct) if self.symmetry.relates(side.up, other.up)), None)
            if same is None:
                distinct.append(side)
            else:
                distinct[same] = replace(distinct[same], chance=distinct[same].chance + side.chance)
        return sorted(distinct, key=lambda side: -round(side.chance, 9))

    def turned_towards(self, at: Array, wanted: Array) -> Array:
        """Of the poses in which the shape fills the same space as it does `at`, returns the nearest to `wanted`."""
        return at @ pose(rotation=self.symmetry.nearest(at[:3, :3].T @ wanted[:3, :3]))

    def difference(self, a: Array, b: Array) -> tuple[float, float]:
        """Returns the distance and the angle between two poses, up to symmetry."""
        return pose_difference(self.turned_towards(a, b), b)


def unit_shapes(assembly: Assembly, units: Iterable[Unit]) -> list[UnitShape]:
    shapes: list[UnitShape] = []
    for unit in units:
        parts = [assembly.parts[name] for name in unit]
        meshes = [part.mesh.moved(part.pose) for part in parts]
        mesh = from_manifold(Manifold.batch_boolean(list(map(to_manifold, meshes)), OpType.Add))
        centring = pose(-mesh.centroid)
        centre = np.average([each.centroid for each in meshes], axis=0, weights=[part.mass for part in parts])
        own = UnitShape(mesh.moved(centring), apply(centring, centre))
        equal = ((shape, rotation) for shape in shapes for rotation in own.rotations_onto(shape))
        shape, rotation = next(equal, (own, np.eye(3)))
        shape.units[unit] = pose(rotation=rotation) @ centring
        shapes += [own] if shape is own else []
    return shapes
