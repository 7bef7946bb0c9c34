"""Recognises belts, springs, tubes, cables and seals, which a robot cannot fit as rigid parts."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from cad_assembly_planner.analysis.names import kind_named
from cad_assembly_planner.analysis.revision import parts_with_roles
from cad_assembly_planner.geometry.features.revolution import profile
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.mesh import Mesh

NAMES = {
    "belt": r"belts?|\w*riemen|correa|correia|courroie|cinghia|ремень|\w*皮带|\w*ベルト|벨트|strap|loop",
    "spring": r"springs?|\w*feder|ressort|muelle|resorte|mola|molla|пружина|\w*弹簧|\w*ばね|스프링",
    "seal": r"o?ring|gasket|seal|\w*dichtung|прокладка|\w*密封圈",
    "cable": r"cables?|wires?|cord|filament|rope|\w*kabel|провод|кабель",
    "tube": r"tube|tubing|hose|ptfe|\w*schlauch|трубка|шланг",
}
SLENDER = 0.08  # mean thickness over diagonal; a thicker part is rigid whatever its name
WIDEST_TUBE = 0.01  # m; a wider one is a structural tube, unless it is called a hose
THICKEST_STRAP = 0.0015  # m; a thicker one is a bar that clamps something
WIRE_SPREAD = (0.7, 1.45)  # the radial width of a coil of round wire, in wire diameters
BELT_THICKNESS = 0.015  # of the diagonal


def flexible_parts(assembly: Assembly, solids: Mapping[str, Solid]) -> Iterator[Assumption]:
    protected = parts_with_roles(assembly) | {name for unit in assembly.preassembled for name in unit}
    protected |= {name for name, part in assembly.parts.items() if part.is_rigid}
    rigid = [solids[name] for name, part in assembly.parts.items() if not part.deformable]
    kinds = {solid.name: kind for solid in rigid if solid.name not in protected and (kind := flexible_kind(solid))}
    for name, kind in kinds.items() if len(kinds) < len(rigid) else ():
        yield Assumption("flexible", (name,), f"{name!r} is taken to be a flexible {kind}, which the operator fits.")


def flexible_kind(solid: Solid) -> str | None:
    mesh = solid.mesh
    if _thickness(mesh) > SLENDER * mesh.diagonal:
        return None
    return _by_name(solid) or _by_shape(solid)


def _thickness(mesh: Mesh) -> float:
    return 2 * mesh.volume / float(mesh.areas.sum())


def _by_name(solid: Solid) -> str | None:
    kind, name = kind_named(solid.name, NAMES), solid.name.casefold()
    if kind == "seal" and "ring" in name and not any(o in name for o in ("o-ring", "o_ring", "o ring", "seal")):
        return kind if name.startswith("oring") else None
    if kind == "belt" and "strap" in name and _thickness(solid.mesh) > THICKEST_STRAP:
        return None
    if kind == "tube" and "hose" not in name:
        girth = 4 * solid.hull.volume / float(solid.hull.areas.sum())
        is_bent = solid.mesh.volume < 0.05 * solid.hull.volume
        return kind if girth < WIDEST_TUBE or is_bent else None
    return kind


def _by_shape(solid: Solid) -> str | None:
    mesh = solid.mesh
    if mesh.volume > 0.6 * solid.hull.volume:
        return None
    # Inertia does not reveal the axis of a short coil, but the normals of its wire point mostly along that axis.
    axis = np.linalg.eigh((mesh.normals.T * mesh.areas) @ mesh.normals)[1][:, 2]
    shape, wire = profile(mesh, axis), 2 * _thickness(mesh)
    inner, outer = np.percentile(shape.radii, (3, 97))
    is_round_wire = ((np.abs(shape.lean) > 0.4) & (np.abs(shape.lean) < 0.9)).mean() > 0.25
    if is_round_wire and WIRE_SPREAD[0] < (outer - inner) / wire < WIRE_SPREAD[1] and inner > wire:
        turns = mesh.volume / (math.pi * wire**2 / 4) / (math.pi * (inner + outer))
        if turns > 2 and shape.length > 2.5 * wire:
            return "spring"
        if 0.85 < turns < 1.15 and shape.length < 1.3 * wire:
            return "seal"
    return "belt" if _is_belt(solid) else None


def _is_belt(solid: Solid) -> bool:
    """Returns whether a part is a thin, flat, elongated loop with no corners, as one around two pulleys is."""
    mesh = solid.mesh
    if solid.manifold.genus() != 1 or _thickness(mesh) > BELT_THICKNESS * mesh.diagonal:
        return False
    axes = np.linalg.eigh(mesh.inertia)[1]
    points = (solid.hull.vertices - mesh.centroid) @ axes
    length, width, height = np.ptp(points, axis=0)
    if length < 1.3 * width or height > width / 2 or mesh.volume > 0.3 * solid.hull.volume:
        return False
    # At the end of a frame the outline is straight, and at the end of a belt it is an arc.
    ends = (points[np.abs(points[:, 0] - end) < width / 50, 1] for end in (points[:, 0].min(), points[:, 0].max()))
    return all(np.ptp(end) < 0.4 * width for end in ends)
