"""Checks a recorded motion for collisions, with the parts' exact meshes and the robots' shapes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from assembly_base.parallel import parallel_map
from assembly_base.progress import Progress, silent
from assembly_judge.replay.broad_phase import BroadPhase, Encounter
from assembly_judge.replay.narrow_phase import LinkTest, first_overlap
from assembly_sim.recording import Recording
from assembly_sim.solids import solids_of
from assembly_sim.tools import in_holders, with_tools
from cad_assembly_planner.geometry.collider import Body
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.plan import Undercut
from cad_assembly_planner.model.tolerances import EXTRA_OVERLAP
from cad_assembly_planner.scene.cell_shapes import CellShapes

PAD_COMPRESSION, PAD_COMPRESSION_IN_CONTACT = (
    3e-4,
    6e-4,
)  # m, as a part is swung about, and as it is pushed into another
DRIVEN_SLACK = 3e-4  # m of overlap; a screw is centred on its thread, and what it passes through gives way later
FALL_SECONDS = 0.5
BATCH_FRAMES = 250  # frames that are checked together

Hit = tuple[int, int, int]  # a frame and two bodies


@dataclass(frozen=True)
class Collision:
    seconds: float
    a: str
    b: str

    def __str__(self) -> str:
        return f"{self.a!r} hit {self.b!r} at {self.seconds:.2f} s"


@dataclass(frozen=True, eq=False)
class ContactScope:
    """The `driven` parts follow a thread or a ram, whatever is in their way. The `passing` pairs may overlap."""

    driven: Collection[str] = ()
    passing: Collection[frozenset[str]] = ()


def find_collisions(
    cell: Cell,
    assembly: Assembly,
    recording: Recording,
    progress: Progress = silent,
    undercuts: Sequence[Undercut] = (),
    contact: ContactScope | None = None,
) -> list[Collision]:
    """Returns the first collision of each pair. Touching does not count, nor does the overlap of fitted parts.

    A body is checked whenever a point of it has moved by EXACT_STEP. FCL finds the candidates, and manifold3d measures
    the overlap of those between two parts. The two parts of a snap fit may overlap by the undercut that the plan
    states.

    In a run with `contact`, whatever the fingers, the parts and the table met of each other was resolved by physics.
    """
    replay, hits = _Replay(cell, with_tools(assembly, cell), recording, undercuts, contact), list[Hit]()
    between_parts: dict[tuple[int, int], list[Encounter]] = {}
    starts = range(0, len(recording.times), BATCH_FRAMES)
    for number, (link_hits, encounters) in enumerate(parallel_map(replay.check_batch, starts)):
        progress("Checking for collisions", number, len(starts))
        hits += link_hits
        for encounter in encounters:
            between_parts.setdefault(encounter.pair, []).append(encounter)
    for number, part_hits in enumerate(parallel_map(replay.check_parts, list(between_parts.values()))):
        progress("Checking overlaps", number, len(between_parts))
        hits += part_hits
    found: dict[tuple[str, str], Collision] = {}
    for frame, i, j in sorted(hits):
        pair = (replay.bodies[i].name, replay.bodies[j].name)
        found.setdefault(pair, Collision(recording.times[frame], *pair))
    return list(found.values())


class _Replay:
    """The collision checks of one recording. Its bodies are the cell's shapes, and then the parts."""

    def __init__(
        self,
        cell: Cell,
        assembly: Assembly,
        recording: Recording,
        undercuts: Sequence[Undercut],
        contact: ContactScope | None,
    ) -> None:
        shapes, self._undercuts, self._times = CellShapes(cell), undercuts, np.array(recording.times)
        self._solids = dict(enumerate(solids_of(assembly).values(), len(shapes)))
        # The pads compress, which the recorded joints do not show.
        margins = np.full(len(shapes), -EXTRA_OVERLAP)
        margins[shapes.fingers()] = -PAD_COMPRESSION_IN_CONTACT if recording.forces else -PAD_COMPRESSION
        self._links = LinkTest(shapes, margins.tolist())
        self.bodies = [*self._links.bodies, *map(Body.of_solid, self._solids.values())]
        rigid = [index for index, solid in self._solids.items() if not solid.part.deformable]
        # A dropped part meets the table in the physics engine, and brushes the fingers on its way.
        self._falls = [(seconds, len(shapes) + part) for seconds, part in recording.falls]
        landed = set(product(shapes.fixed, (part for _, part in self._falls)))
        with_links = (pair for pair in product(range(len(shapes)), rigid) if pair not in landed)
        pairs = [*shapes.pairs(), *with_links, *combinations(rigid, 2)]
        self._tools = in_holders(cell)
        self._slack = DRIVEN_SLACK if contact else 0.0
        if contact:
            touching, fingers = {*shapes.fingers(), *shapes.fixed, *rigid}, set(shapes.fingers())
            pairs = [
                p for p in pairs if not touching.issuperset(p) or fingers.issuperset(p) or self._is_driven(p, contact)
            ]
        self._broad_phase = BroadPhase(shapes, assembly, recording, self.bodies, pairs)

    def _is_driven(self, pair: tuple[int, int], contact: ContactScope) -> bool:
        names = frozenset(self._solids[index].name for index in pair if index in self._solids)
        is_of_parts = len(names) == 2 and names.isdisjoint(self._tools)
        return is_of_parts and not names.isdisjoint(contact.driven) and names not in contact.passing

    def check_batch(self, start: int) -> tuple[list[Hit], list[Encounter]]:
        """Returns the collisions of the cell's shapes, and the encounters between parts, for `check_parts`."""
        hits, between_parts = [], []
        for encounter in self._broad_phase.encounters(start, min(start + BATCH_FRAMES, len(self._times))):
            i, j = encounter.pair
            if i in self._solids:
                between_parts.append(encounter)
                continue
            for since in (seconds for seconds, part in self._falls if part == j):
                elapsed = self._times[encounter.frames] - since
                encounter = encounter.only((elapsed < 0) | (elapsed >= FALL_SECONDS))
            if (index := self._links.first_hit(i, self.bodies[j], encounter.poses)) is not None:
                hits.append((int(encounter.frames[index]), i, j))
        return hits, between_parts

    def check_parts(self, encounters: Sequence[Encounter]) -> list[Hit]:
        """The first collision in all the encounters of one pair."""
        i, j = encounters[0].pair
        a, b = self._solids[i], self._solids[j]
        undercut = max((u.thickness for u in self._undercuts if {u.part, u.other} == {a.name, b.name}), default=0.0)
        index = first_overlap(a, b, np.concatenate([each.poses for each in encounters]), undercut + self._slack)
        return [] if index is None else [(int(np.concatenate([each.frames for each in encounters])[index]), i, j)]
