"""Finds bodies that are not real parts: labels, slivers and keep-out volumes."""

from collections.abc import Iterator, Mapping

from cad_assembly_planner.analysis.names import words
from cad_assembly_planner.analysis.revision import parts_with_roles
from cad_assembly_planner.geometry.interference import buried_share
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.assumption import Assumption

LEAST_THICKNESS = 2e-5  # m; the thinnest shims are thicker
LEAST_SIZE = 5e-4  # m along the diagonal
RESERVED_SPACE = ("keepout", "envelope", "boundingbox", "bbox", "referencebody", "clearancevolume", "construction")


def reference_bodies(assembly: Assembly, solids: Mapping[str, Solid]) -> Iterator[Assumption]:
    largest, protected = max(solids[name].mesh.diagonal for name in assembly.parts), parts_with_roles(assembly)
    own = [solids[name] for name in assembly.parts]
    reasons = {solid.name: reason for solid in own if (reason := _reason(solid, own, largest))}
    for name, reason in reasons.items() if len(reasons) < len(own) else ():
        if name not in protected:
            yield Assumption("left_out", (name,), f"{name!r} is left out, since {reason}.")


def _reason(solid: Solid, everything: list[Solid], largest: float) -> str | None:
    mesh = solid.mesh
    if (thickness := 2 * mesh.volume / mesh.areas.sum()) < LEAST_THICKNESS:
        return f"it is only {thickness * 1000:.3f} mm thick, like a label"
    if mesh.diagonal < min(LEAST_SIZE, largest / 100):
        return f"it is a sliver of {mesh.diagonal * 1000:.2f} mm"
    is_named = any(term in "".join(words(solid.name)) for term in RESERVED_SPACE)
    if is_named or (mesh.diagonal == largest and mesh.volume > 0.99 * solid.hull.volume):
        others = [other for other in everything if other is not solid]
        buried = [buried_share(other, solid) for other in others]
        if (is_named and max(buried, default=0) > 0.1) or (len(others) > 1 and min(buried) > 0.9):
            return "it holds other parts inside its material, like a space that was reserved for them"
    return None
