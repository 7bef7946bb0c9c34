"""Answers questions about the parts' exact meshes at their simulated poses."""

from collections.abc import Sequence

import numpy as np
from manifold3d import Manifold

from assembly_base.transforms import Array, apply, invert
from assembly_sim.physics import Physics
from assembly_sim.solids import solids_of
from cad_assembly_planner.geometry.boxes import boxes_meet
from cad_assembly_planner.grasping.parallel_grasps import pinch
from cad_assembly_planner.grasping.vacuum_grasps import seals
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.tolerances import CONTACT_GAP, LOOSE_GAP, RESULT_DISTANCE

# Parts this near are joined. The narrow gaps are tried first, since a search for a wide one takes much longer.
JOINING_GAPS = (RESULT_DISTANCE, CONTACT_GAP, LOOSE_GAP + RESULT_DISTANCE)
WIDEST_WASHER = 2.5  # times the width of its screw's head

Displacements = dict[str, Array]  # of each part, from its pose in the assembly


class PlacedSolids:
    def __init__(self, assembly: Assembly, physics: Physics) -> None:
        self._physics = physics
        self.solids = solids_of(assembly)
        self.unit = {name: unit for unit in assembly.units for name in unit}
        self._from_assembled = np.reshape([invert(part.pose) for part in assembly.parts.values()], (-1, 4, 4))
        self._bounds = np.reshape([solid.mesh.bounds for solid in self.solids.values()], (-1, 2, 3))

    def displacements(self) -> Displacements:
        return dict(zip(self.solids, self._physics.part_poses() @ self._from_assembled, strict=True))

    def between_pads(self, arm: Arm, world_from_tool: Array, opening: float) -> dict[str, tuple[float, float]]:
        """Returns each part that closing fingers would meet, with its span along the closing axis.

        For a suction cup, it returns the parts on which the cup seals.
        """
        (width, length), reach = arm.gripper.pad, np.abs(arm.gripper.reaches).max()
        half = np.array([width / 2, opening / 2, length / 2 + reach]) + CONTACT_GAP
        displacements, spans = self.displacements(), {}
        for name in self.near(np.array([-half, half]), world_from_tool, displacements):
            manifold, tool_from_solid = self.solids[name].manifold, invert(world_from_tool) @ displacements[name]
            if arm.gripper.is_vacuum:
                spans[name] = (0.0, 0.0) if seals(manifold, invert(tool_from_solid), arm.gripper) else None
            else:
                spans[name] = pinch(manifold, tool_from_solid, arm.gripper, opening)
        return {name: span for name, span in spans.items() if span}

    def ahead_of_bit(self, world_from_tip: Array, feed: float, centring: float) -> str | None:
        """Returns the first part whose top a bit would meet within `centring` of its middle, as it comes out."""
        displacements, tops = self.displacements(), {}
        reach = np.array([[-centring, -centring, 0], [centring, centring, feed]])
        for name in self.near(reach, world_from_tip, displacements):
            to_tip = invert(world_from_tip) @ displacements[name]
            top = apply(to_tip, self.solids[name].mesh.vertices)[:, 2].min()
            if np.hypot(*apply(to_tip, self.solids[name].centroid)[:2]) < centring and -centring < top < feed:
                tops[name] = top
        return min(tops, key=tops.__getitem__, default=None)

    def turned_with(self, screw: str, world_from_tip: Array) -> Unit:
        """Returns what a bit takes of a screw's unit: a washer goes along, and the hub around a set screw does not."""
        displacements = self.displacements()
        radii = {
            name: np.hypot(*apply(invert(world_from_tip) @ displacements[name], self.solids[name].mesh.vertices).T[:2])
            for name in self.unit[screw]
        }
        is_whole = all(each.max() < WIDEST_WASHER * radii[screw].max() for each in radii.values())
        return self.unit[screw] if is_whole else (screw,)

    def touch(self, a: str, b: str, displacements: Displacements, gaps: Sequence[float] = JOINING_GAPS) -> bool:
        small, large = sorted((a, b), key=lambda name: self.solids[name].manifold.num_tri())
        moved = self.solids[small].manifold.transform((invert(displacements[large]) @ displacements[small])[:3])
        return any(moved.min_gap(self.solids[large].manifold, gap) < gap for gap in gaps)

    def placed(self, name: str, displacements: Displacements) -> Manifold:
        return self.solids[name].manifold.transform(displacements[name][:3])

    def neighbours(self, part: str, displacements: Displacements) -> list[str]:
        grown = self.solids[part].mesh.bounds + np.array([[-1], [1]]) * JOINING_GAPS[-1]
        return [name for name in self.near(grown, displacements[part], displacements) if name != part]

    def near(self, bounds: Array, world_from_box: Array, displacements: Displacements) -> list[str]:
        """Returns the parts whose bounding boxes may overlap the given box."""
        box_from_parts = invert(world_from_box) @ np.reshape(list(displacements.values()), (-1, 4, 4))
        centres, halves = self._bounds.mean(axis=1), np.ptp(self._bounds, axis=1) / 2
        meet = boxes_meet(box_from_parts, bounds.mean(axis=0), np.ptp(bounds, axis=0) / 2, centres, halves)
        return [name for name, is_near in zip(self.solids, meet, strict=True) if is_near]
