"""The recorded motion, checked against the parts' exact meshes and the robots' shapes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import numpy as np

from assembly_sim.recording import Recording
from cad_assembly_planner.assembly import Assembly
from cad_assembly_planner.cell import Cell
from cad_assembly_planner.geometry.collider import Body, Collider
from cad_assembly_planner.geometry.solid import Solid, overlap_thickness
from cad_assembly_planner.plan import Undercut
from cad_assembly_planner.progress import Progress, silent
from cad_assembly_planner.robots.shapes import CellShapes
from cad_assembly_planner.tolerances import EXACT_STEP, EXTRA_OVERLAP
from etasl_py_controller.transforms import invert

PAD_GIVE, PAD_GIVE_IN_CONTACT = 3e-4, 6e-4  # m, as a part is swung about, and as it is pushed into another
FALL_SECONDS = 0.5


@dataclass(frozen=True)
class Collision:
    seconds: float
    a: str
    b: str

    def __str__(self) -> str:
        return f"{self.a!r} hit {self.b!r} at {self.seconds:.2f} s"


def find_collisions(
    cell: Cell,
    assembly: Assembly,
    recording: Recording,
    progress: Progress = silent,
    undercuts: Sequence[Undercut] = (),
) -> list[Collision]:
    """The first collision of each pair. Touching is none, and neither is the overlap that two fitted parts have.

    A body is checked whenever a point of it has moved by EXACT_STEP. FCL finds the suspects, and manifold3d judges
    those between two parts. The two parts of a snap fit may overlap by the undercut that the plan states for them.
    """
    shapes, solids = CellShapes(cell), [Solid(part) for part in assembly.parts.values()]
    bodies = [*shapes.bodies(-EXTRA_OVERLAP), *map(Body.of_solid, solids)]
    links, parts = range(len(shapes)), range(len(shapes), len(bodies))
    # The pads give way, which the recorded joints do not show.
    softer = shapes.bodies(-PAD_GIVE_IN_CONTACT if recording.forces else -PAD_GIVE)
    for index in shapes.fingers():
        bodies[index] = softer[index]
    rigid = [index for index, solid in zip(parts, solids, strict=True) if not solid.part.deformable]
    # A dropped part meets the table in the physics engine, and brushes the fingers on its way.
    falls = [(seconds, parts.start + part) for seconds, part in recording.falls]
    landed = set(product(shapes.fixed, (part for _, part in falls)))
    collider = Collider(
        bodies, [*shapes.pairs(), *(p for p in product(links, rigid) if p not in landed), *combinations(rigid, 2)]
    )
    assembled = np.array([invert(solid.part.pose) for solid in solids])
    signs = np.array(list(product((-1, 1), repeat=3)))
    corners = np.array([np.c_[body.centre + signs * body.half, np.ones(8)].T for body in bodies])

    @cache
    def allowed(a: Solid, b: Solid) -> float:
        assumed = [each.thickness for each in undercuts if {each.part, each.other} == {a.name, b.name}]
        return max([overlap_thickness(a.exact, b.exact), *assumed]) + EXTRA_OVERLAP

    found: dict[tuple[str, str], Collision] = {}
    checked = np.full_like(corners, np.inf)
    for frame, (seconds, joints, part_poses) in enumerate(recording.frames()):
        if frame % 100 == 0:
            progress("Checking for collisions", frame, len(recording.times))
        poses = np.concatenate((shapes.poses(joints)[: len(shapes)], part_poses @ assembled))
        now = poses @ corners
        moved = np.abs(now - checked).max(axis=(1, 2)) > (EXACT_STEP if frame < len(recording.times) - 1 else 0)
        if not moved.any():
            continue
        checked[moved] = now[moved]
        for i, j in collider.hits(poses, moved):
            pair = (bodies[i].name, bodies[j].name)
            if i in links and any(j == part and 0 <= seconds - since < FALL_SECONDS for since, part in falls):
                continue
            if pair not in found and i in parts:
                a, b = solids[i - parts.start], solids[j - parts.start]
                if overlap_thickness(a.exact.transform((invert(poses[j]) @ poses[i])[:3]), b.exact) <= allowed(a, b):
                    continue
            found.setdefault(pair, Collision(seconds, *pair))
    return list(found.values())
