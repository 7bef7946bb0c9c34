"""Turns the bodies of a file into closed solids, and records what was repaired, united and left out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from manifold3d import Manifold

from assembly_base.errors import listed
from assembly_base.graphs import groups_of
from cad_assembly_planner.geometry.solid import overlap_thickness
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.mesh import Mesh, from_manifold, to_manifold
from cad_assembly_planner.readers.repair.closing import NoSolidError, close_mesh, separate_solids
from cad_assembly_planner.readers.repair.shells import with_voids

DEEP_OVERLAP = 5e-4  # m; the mean thickness of an overlap that no press fit or thread explains
TOUCHING = 1e-5  # m
BOSS_SHARE = 0.15  # of the volume of the solid that it stands on
ONLY_A_SURFACE = "there is only a surface, with no inside"
NO_SHAPE = "the file gives a name but no shape. Show any hidden bodies in the CAD program, and export again"


@dataclass
class Findings:
    """Collects the reader's notes. Each sentence keeps the names that it is about, so that it appears only once."""

    _notes: dict[str, dict[str, None]] = field(default_factory=dict)
    _left_out: dict[str, dict[str, None]] = field(default_factory=dict)

    def note(self, name: str, sentence: str) -> None:
        """The names take the place of {} in the sentence."""
        self._notes.setdefault(sentence, {})[name] = None

    def tell(self, sentence: str) -> None:
        self._notes.setdefault(sentence, {})

    def leave_out(self, name: str, reason: str) -> None:
        self._left_out.setdefault(reason, {})[name] = None

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(sentence.replace("{}", listed(names) or "{}", 1) for sentence, names in self._notes.items())

    @property
    def assumptions(self) -> tuple[Assumption, ...]:
        return tuple(
            Assumption("left_out", tuple(names), f"Left out {listed(names)}: {reason}.")
            for reason, names in self._left_out.items()
        )


def closed_solids(bodies: Sequence[Mesh], name: str, findings: Findings) -> list[Mesh]:
    """The separate solids of the bodies of one component. A body with no inside is left out."""
    solids, surfaces = [], 0
    for body in with_voids(bodies).values():
        try:
            solid, repairs = close_mesh(body, name)
        except NoSolidError:
            surfaces += 1
            continue
        solids += separate_solids(solid)
        if repairs:
            findings.note(name, f"Repaired {{}}: {' and '.join(repairs)}.")
    if surfaces or not bodies:
        findings.leave_out(f"{name} (surface)" if solids else name, ONLY_A_SURFACE if bodies else NO_SHAPE)
    return solids


def united(solids: list[Mesh], metres: float, name: str, findings: Findings) -> list[Mesh]:
    """Unites the solids that are features of one part: those that overlap deeply, and a boss on another solid.

    Other solids that touch, such as a pin in its hole, stay separate, since they may be parts of their own.
    """
    if len(solids) < 2:
        return solids
    exact, gap = list(map(to_manifold, solids)), TOUCHING / metres
    touching = _touching(solids, exact, gap)
    contacts = Counter(index for pair in touching for index in pair)

    def is_boss(small: int, large: int) -> bool:
        if contacts[small] > 1 or solids[small].volume > BOSS_SHARE * solids[large].volume:
            return False
        return overlap_thickness(exact[small].hull(), exact[large].hull()) < gap

    merging = [
        (a, b)
        for a, b in touching
        if is_boss(a, b) or is_boss(b, a) or overlap_thickness(exact[a], exact[b]) * metres > DEEP_OVERLAP
    ]
    if merging:
        findings.note(name, "United the solids that overlap or stand on each other within {}.")
    return [
        solids[group[0]] if len(group) == 1 else from_manifold(sum((exact[index] for index in group), Manifold()))
        for group in groups_of(range(len(solids)), merging)
    ]


def touching_groups(solids: list[Mesh], gap: float) -> list[tuple[int, ...]]:
    return groups_of(range(len(solids)), _touching(solids, list(map(to_manifold, solids)), gap))


def _touching(solids: list[Mesh], exact: list[Manifold], gap: float) -> list[tuple[int, int]]:
    lows, highs = np.array([solid.bounds for solid in solids]).transpose(1, 0, 2)
    near = ((lows[:, None] < highs + gap) & (highs[:, None] > lows - gap)).all(axis=2)
    return [(a, b) for a, b in np.argwhere(np.triu(near, 1)).tolist() if exact[a].min_gap(exact[b], 2 * gap) < gap]
