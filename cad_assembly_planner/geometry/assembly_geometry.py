"""Holds parts at given poses, and caches their contacts and sweeps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from assembly_base.progress import Progress, silent
from assembly_base.transforms import Array
from cad_assembly_planner.geometry.contacts import Contact, KnownContacts, find_contacts
from cad_assembly_planner.geometry.interference import Overlap
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.geometry.sweep import Sweeps
from cad_assembly_planner.model.assembly import Part, Unit
from cad_assembly_planner.model.standards.fastener import Bearing, Fastener
from cad_assembly_planner.model.tolerances import FACET_OVERLAP


class AssemblyGeometry:
    """The rigid parts of an assembly. A deformable part's mesh does not show what it blocks or supports.

    Contacts inside each of the `fused` groups are not searched for.
    """

    def __init__(
        self,
        solids: dict[str, Solid],
        progress: Progress = silent,
        known: KnownContacts | None = None,
        fused: Sequence[Unit] = (),
        fasteners: Mapping[str, Fastener] | None = None,
        bearings: Mapping[str, Bearing] | None = None,
    ) -> None:
        self.solids, self._progress, self._known = solids, progress, {} if known is None else known
        self._fused, self.fasteners = fused, fasteners or {}
        self.bearings = bearings or {}

    @classmethod
    def of(cls, parts: Mapping[str, Part], progress: Progress = silent) -> "AssemblyGeometry":
        solids = {}
        for done, part in enumerate(parts.values()):
            progress("Preparing solids", done, len(parts))
            if not part.deformable:
                solids[part.name] = Solid(part)
        return cls(solids, progress)

    @cached_property
    def contacts(self) -> list[Contact]:
        return find_contacts(self.solids, self._progress, self._known, self._fused)

    @cached_property
    def sweeps(self) -> Sweeps:
        return Sweeps(self.solids)

    def contacts_of(self, name: str) -> list[Contact]:
        return self._by_part[name]

    def interference(self, a: str, b: str) -> Overlap | None:
        """Returns the overlap of two fitted parts, if it is deeper than their tessellation explains."""
        overlap = self.sweeps.overlap(a, b)
        return overlap if overlap and overlap.depth > FACET_OVERLAP else None

    def displaced(self, offsets: Mapping[str, Array], kept: set[str]) -> "AssemblyGeometry":
        """Returns the geometry of the `kept` parts, each displaced by its offset if it has one."""
        solids = {name: solid for name, solid in self.solids.items() if name in kept}
        for name in solids.keys() & offsets.keys():
            if not np.allclose(offsets[name], np.eye(4)):
                solids[name] = Solid(replace(solids[name].part, pose=offsets[name] @ solids[name].part.pose))
        fasteners = {name: each for name, each in self.fasteners.items() if solids.get(name) is self.solids[name]}
        return (
            self
            if solids == self.solids
            else AssemblyGeometry(solids, self._progress, self._known, self._fused, fasteners, self.bearings)
        )

    @cached_property
    def _by_part(self) -> dict[str, list[Contact]]:
        found: dict[str, list[Contact]] = {name: [] for name in self.solids}
        for contact in self.contacts:
            found[contact.a].append(contact)
            found[contact.b].append(contact)
        return found
