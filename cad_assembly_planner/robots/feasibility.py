"""Whether the arms can do a single step. The sequencers ask this while they look for an order."""

from collections.abc import Collection

import numpy as np

from cad_assembly_planner.assembly import Assembly, Unit
from cad_assembly_planner.cell import Cell
from cad_assembly_planner.drafts import Draft
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.robots.delegation import reason_of
from cad_assembly_planner.robots.grasping import Grasping
from cad_assembly_planner.robots.placing import Placing, StepError
from cad_assembly_planner.robots.scene import Scene
from cad_assembly_planner.robots.sites import workpiece_pose
from cad_assembly_planner.sequencing.product import Freedom
from cad_assembly_planner.sequencing.snap_fits import forced_pairs
from cad_assembly_planner.step import Site, Step
from cad_assembly_planner.tolerances import LARGEST_SNAP
from etasl_py_controller.transforms import Array

GRIPPER_ROOM = 0.03  # m around a unit; parts this near may be in the gripper's way


class Feasibility:
    """`failures` counts the steps that were tried in vain. They take the time, so a search has a budget of them.

    If it `avoids_flexible` parts, the arms keep clear of them as they are modelled.
    """

    def __init__(self, assembly: Assembly, freedom: Freedom, cell: Cell, avoids_flexible: bool) -> None:
        self._assembly, self._freedom = assembly, freedom
        self._payload = max(arm.payload for arm in cell.arms.values())
        flexible = {name: Solid(part) for name, part in assembly.parts.items() if part.deformable and avoids_flexible}
        self._scene = Scene(cell, freedom.layout.solids | flexible)
        self._grasping = Grasping(self._scene)
        self._placings: dict[Site, Placing] = {}
        self._answers: dict[object, list[tuple[frozenset[str], str]]] = {}
        self._forbidden: list[StepError] = []
        self._boxes = np.array([solid.mesh.bounds for solid in self._scene.solids.values()])
        self.failures = 0

    def place(self, site: Site, quarters: int = 0, height: float = 0.0, parts: Collection[str] = ()) -> None:
        """Stands the product, or these parts of it, at the cell's workpiece."""
        world = workpiece_pose(self._scene, site, quarters, height, parts or self._freedom.layout.solids)
        if site not in self._placings or not np.array_equal(self._placings[site].world, world):
            self._placings[site] = Placing(self._scene, self._grasping, site, world, take_turns=True)

    def site(self, up: Array, parts: Collection[str]) -> Site:
        self.place(site := Site(up), parts=parts)
        return site

    def placing(self, draft: Draft, take_turns: bool) -> Placing:
        placing = self._placings[draft.site]
        if not take_turns:
            placing = Placing(self._scene, self._grasping, draft.site, placing.world, take_turns)
        placing.fixed_sites = {s.site: self._placings[s.site].world for s in draft.steps if s.site in self._placings}
        return placing

    def can(self, step: Step) -> bool:
        return bool(step.by_hand) or step.site not in self._placings or self.refusal(step) is None

    def refusal(self, step: Step) -> str | None:
        """Why no arm can do the step.

        One that has failed is tried again only once parts near it have gone: twice as many after each failure.
        """
        if reason := self.unfit_for_any_arm(step):
            return reason
        if known := next((error for error in self._forbidden if _covers(error.step, step)), None):
            return reason_of(known)
        placing = self._placings[step.site]
        key = (step.moves, step.way.direction.tobytes(), bool(step.way.legs), step.held, step.site.up.tobytes())
        answers, near = self._answers.setdefault(key, []), self._near(step)
        patience = 2 ** max(len(answers) - 1, 0) if near else 1
        if reason := next((reason for parts, reason in answers if len(parts - near) < patience), None):
            return reason
        if placing.can_do(step):
            return None
        self.failures += 1
        answers.append((near, reason := reason_of(placing.failure(step))))
        return reason

    def is_too_heavy(self, unit: Unit) -> bool:
        return self._assembly.mass(unit) > self._payload

    def unfit_for_any_arm(self, step: Step) -> str | None:
        """Wherever the workpiece stands."""
        if step.kind == "fit" and self.is_too_heavy(step.moves):
            return f"it weighs {self._assembly.mass(step.moves):.3g} kg, and the arms lift {self._payload:g} kg"
        for _, other, depth in forced_pairs(step, self._freedom):
            if depth > LARGEST_SNAP:
                return f"it must get past {depth * 1000:.1f} mm of {other!r}"
        return None

    def forbid(self, error: StepError) -> bool:
        """Notes a step whose motions could not be planned. Returns whether another order can avoid it."""
        self._forbidden.append(error)
        return error.step.site in self._placings and not error.step.by_hand

    def _near(self, step: Step) -> frozenset[str]:
        bounds = np.vstack([self._scene.solids[name].mesh.bounds for name in step.moves])
        low, high = bounds.min(axis=0) - GRIPPER_ROOM, bounds.max(axis=0) + GRIPPER_ROOM
        is_near = ((self._boxes[:, 0] < high) & (self._boxes[:, 1] > low)).all(axis=1)
        return step.onto.intersection(name for name, near in zip(self._scene.solids, is_near, strict=True) if near)


def _covers(failed: Step, step: Step) -> bool:
    """More parts in the way, or a hold on top, cannot help."""
    same = failed.moves == step.moves and np.array_equal(failed.way.direction, step.way.direction)
    is_alike = same and np.array_equal(failed.site.up, step.site.up)
    return is_alike and failed.onto <= step.onto and (not failed.is_needed or failed.held == step.held)
