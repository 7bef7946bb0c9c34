"""Finds parts that were placed twice."""

from collections.abc import Iterator, Mapping

import numpy as np
from manifold3d import Manifold, OpType

from cad_assembly_planner.analysis.revision import parts_with_roles
from cad_assembly_planner.geometry.interference import solids_overlap
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.process import parts_of

SHARED_VOLUME = 0.8  # share of the larger part; two copies of a screw at different angles share about 0.85
SHARED_PLACE = 0.5  # the same for the convex hulls of two units
CENTRE_SHARE = 0.1  # the largest distance between the two centres of mass, as a share of the diagonal


def duplicates(assembly: Assembly, solids: Mapping[str, Solid]) -> Iterator[Assumption]:
    """Leaves out the second of two copies. The one with a role or mates in the file stays, or else the first."""
    protected, mated = parts_with_roles(assembly), {name for mate in assembly.mates for name in mate.parts}
    ranked = [solids[name] for name in sorted(assembly.parts, key=lambda n: (n not in protected, n not in mated))]
    centres, volumes = np.array([s.centroid for s in ranked]), np.array([s.mesh.volume for s in ranked])
    is_kept = np.ones(len(ranked), bool)
    for index, solid in enumerate(ranked):
        is_near = np.linalg.norm(centres[:index] - solid.centroid, axis=1) < CENTRE_SHARE * solid.mesh.diagonal
        larger = np.maximum(volumes[:index], volumes[index])
        is_alike = np.minimum(volumes[:index], volumes[index]) > SHARED_VOLUME * larger
        for other in (is_near & is_alike & is_kept[:index]).nonzero()[0] if solid.name not in protected else ():
            if (solid.manifold ^ ranked[other].manifold).volume() > SHARED_VOLUME * larger[other]:
                is_kept[index] = False
                text = f"{solid.name!r} is left out, since it is a second copy of {ranked[other].name!r} in its place."
                yield Assumption("left_out", (solid.name,), text)
                break


def variants(assembly: Assembly, solids: Mapping[str, Solid]) -> Iterator[Assumption]:
    """Leaves out the second of two bought units that fill the same place, as two makes of an idler do."""
    protected = parts_with_roles(assembly) | parts_of(assembly.process.order_rules)
    kept: list[tuple[Unit, Manifold]] = []
    for unit in (unit for unit in assembly.units if len(unit) > 1):
        body = Manifold.batch_boolean([solids[name].manifold.hull() for name in unit], OpType.Add)
        shared = ((other, (body ^ known).volume() / max(body.volume(), known.volume())) for other, known in kept)
        twin = next((other for other, share in shared if share > SHARED_PLACE), None)
        if twin and protected.isdisjoint(unit) and any(solids_overlap(solids[unit[0]], solids[name]) for name in twin):
            text = f"The unit of {unit[0]!r} is left out, since it is a variant of that of {twin[0]!r} in its place."
            yield Assumption("left_out", unit, text)
        else:
            kept.append((unit, body))
