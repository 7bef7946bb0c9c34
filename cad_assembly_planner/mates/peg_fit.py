"""Reads the fit of a round part in a blind hole from its concentric and coincident mates."""

from dataclasses import dataclass

import numpy as np

from assembly_base.errors import InputError, listed
from assembly_base.transforms import Array, apply, basis_around, invert, pose
from cad_assembly_planner.model.assembly import Assembly, Part
from cad_assembly_planner.model.mate import Mate


@dataclass(frozen=True, eq=False)
class PegFit:
    """A peg and its hole.

    The tip frame lies on the axis at the peg's end, with z out of the hole. The seat is that frame when the peg is
    fitted.
    """

    peg: Part
    base: Part
    concentric: Mate
    coincident: Mate
    peg_from_tip: Array
    hole_radius: float
    start: Array
    base_start: Array

    @property
    def base_from_seat(self) -> Array:
        return invert(self.base.pose) @ self.peg.pose @ self.peg_from_tip

    @property
    def length(self) -> float:
        return float(self._peg_points[:, 2].max())

    @property
    def depth(self) -> float:
        """The depth of the hole, up to the highest point of the base around it."""
        points = apply(invert(self.base_from_seat), self.base.mesh.vertices)
        around = np.linalg.norm(points[:, :2], axis=1) < 1.5 * self.hole_radius
        return float(points[around if around.any() else ..., 2].max())

    @property
    def head_diameter(self) -> float:
        points = self._peg_points
        return 2 * float(np.linalg.norm(points[points[:, 2] > self.depth, :2], axis=1).max())

    @property
    def _peg_points(self) -> Array:
        return apply(invert(self.peg_from_tip), self.peg.mesh.vertices)


def peg_fits(assembly: Assembly) -> list[PegFit]:
    """Returns a fit for each part except the largest, which is the base."""
    base = max(assembly.parts.values(), key=lambda part: part.mesh.volume)
    if missing := [name for name, part in assembly.parts.items() if part.start is None]:
        raise InputError(f"{assembly.name}: give {listed(missing)} a `start` pose in the cell, in the assembly file.")
    if len(assembly.parts) < 2:
        raise InputError(f"{assembly.name}: there is no peg. Give a base and at least one part to put into it.")
    return [_fit(assembly, part, base) for part in assembly.parts.values() if part is not base]


def _fit(assembly: Assembly, peg: Part, base: Part) -> PegFit:
    def mate_of(kind: str, entity: str) -> Mate:
        for mate in assembly.mates:
            if mate.kind == kind and set(mate.parts) == {peg.name, base.name} and mate.a.kind == mate.b.kind == entity:
                return mate
        raise InputError(
            f"{assembly.name}: add a {kind} mate between a {entity} of {peg.name!r} and one of {base.name!r}."
        )

    concentric, coincident = mate_of("concentric", "cylinder"), mate_of("coincident", "plane")
    shank, bore = sorted((concentric.a, concentric.b), key=lambda entity: entity.part != peg.name)
    stop = coincident.a if coincident.a.part == peg.name else coincident.b
    if shank.direction is None or bore.radius is None or peg.start is None or base.start is None:
        raise ValueError("cylinders have a direction and a radius, and the start poses were checked")
    out = shank.direction * (np.sign((peg.mesh.centroid - stop.point) @ shank.direction) or 1)
    tip = shank.point + out * ((peg.mesh.vertices - shank.point) @ out).min()
    fit = PegFit(peg, base, concentric, coincident, pose(tip, basis_around(out)), bore.radius, peg.start, base.start)
    if abs((stop.point - tip) @ out) > 1e-4 or not 0 < fit.depth < fit.length:
        raise InputError(
            f"{assembly.name}: {peg.name!r} must stand out of its hole. Mate its end face to the hole's floor."
        )
    return fit
