"""Decides which steps a screwdriver does, and where the arm holds it meanwhile."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from assembly_base.transforms import Array, apply, axis_rotation, basis_around, invert, pose
from cad_assembly_planner.grasping.grasp import Grasp
from cad_assembly_planner.grasping.picking import SceneState
from cad_assembly_planner.grasping.search import seated
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.step import UP, Step
from cad_assembly_planner.model.tolerances import FINGER_CLEARANCE
from cad_assembly_planner.model.tool import STANDOFF, Screwdriver
from cad_assembly_planner.motion.steps.attempts import Attempt
from cad_assembly_planner.motion.steps.planned_step import CellState, HeldUnit
from cad_assembly_planner.scene.collision_checks import Load, Scene
from cad_assembly_planner.scene.lines import Line, straight_retreat

SPINS = np.radians(np.arange(0, 360, 30))  # of the driver about the bit
COAXIAL = math.cos(math.radians(0.1))
OFF_AXIS = 2e-4  # m by which the centre of a screw may lie off its thread's axis
HOLDER_TRAVEL = 0.04  # m by which a tool is lifted out of its holder


def holder_lines(around: SceneState, arm: Arm, tool: Screwdriver) -> tuple[Line, Line] | None:
    """Returns the lines away from a tool's holder, with open fingers and with the tool. The arm must not hold it."""
    scene, at = around.scene, tool.in_holder @ invert(tool.in_gripper(arm.gripper))
    holding = SceneState(scene.with_tool(arm, tool), around.placed, around.positions)
    empty, laden = around.checks(arm, opening_for(tool)), holding.checks(arm, tool.grip)
    for start in scene.kinematics[arm].solve(at, arm.home):
        approach = straight_retreat(scene.kinematics[arm], start, at, UP, 0.0, *empty)
        if approach and (lift := straight_retreat(scene.kinematics[arm], start, at, UP, HOLDER_TRAVEL, *laden)):
            return approach, lift
    return None


def opening_for(tool: Screwdriver) -> float:
    return tool.grip + 2 * FINGER_CLEARANCE


class DriverPlanner:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene

    @cached_property
    def tools(self) -> dict[Arm, Screwdriver]:
        """Each tool belongs to the nearest arm that can take it, and has none yet."""
        scene, found = self._scene, dict[Arm, Screwdriver]()
        for tool in scene.cell.tools.values():
            for arm in sorted(scene.kinematics, key=lambda arm: math.dist(scene.kinematics[arm].base, tool.holder)):
                fits = not arm.gripper.is_vacuum and opening_for(tool) <= arm.gripper.stroke and tool.mass < arm.payload
                if fits and arm not in found and holder_lines(SceneState(scene, {}, scene.cell.home), arm, tool):
                    found[arm] = tool
                    break
        return found

    def arms_for(self, step: Step) -> list[Arm]:
        """Returns the arms whose driver suits the step's part, wherever that is.

        It must be centred on its one thread, be no wider than the nose, and have no grasps or start pose of its own.
        """
        segments, direction = step.path.segments, step.path.direction
        if not self._scene.cell.tools or step.by_hand or step.source or step.kind not in ("fit", "adjust"):
            return []
        if len(segments) != 1 or not segments[0].is_thread or not set(step.moves) <= set(step.grip):
            return []
        parts, (thread,) = [self._scene.solids[name].part for name in step.moves], segments
        if abs(thread.turn @ direction) < COAXIAL * thread.angle or any(p.grasps or p.start is not None for p in parts):
            return []
        centre = apply(step.offset(step.moves[0]), self._scene.solids[step.moves[0]].centroid)
        if np.linalg.norm(np.cross(centre - thread.centre, direction)) > OFF_AXIS:
            return []
        width = 2 * np.linalg.norm(np.cross(self._points(step) - thread.centre, direction), axis=1).max()
        depth, mass = np.linalg.norm(thread.shift), self._scene.mass(step.moves)
        return [
            arm
            for arm, tool in self.tools.items()
            if width <= tool.nose and depth + STANDOFF <= tool.feed and mass + tool.mass <= arm.payload
        ]

    def attempts(self, step: Step, state: CellState, arm: Arm) -> Iterator[Attempt]:
        """Yields the postures in which the bit reaches the screw, those nearest to the arm's home first."""
        tool, site = self.tools[arm], state.sites[step.site]
        scene, direction = self._scene.with_tool(arm, tool), site[:3, :3] @ step.path.direction
        final = seated(step, site, step.moves)
        outside = {name: site @ step.path.exit @ invert(site) @ at for name, at in final.items()}
        around, part = state.around(scene), step.moves[0]
        tips = [site @ self._tip(step) @ pose(rotation=axis_rotation(UP, spin)) for spin in SPINS]
        checks = [around.checks(arm, tool.grip, Load.of(final, tip, direction, step.onto))[0] for tip in tips]
        solve = scene.kinematics[arm].solve
        postures = [(j, tip, check) for tip, check in zip(tips, checks, strict=True) for j in solve(tip, arm.home)]
        for joints, tip, check in sorted(postures, key=lambda each: round(float(np.sum((each[0] - arm.home) ** 2)), 9)):
            if check(joints):
                continue
            grasp = Grasp(part, invert(outside[part]) @ tip, tool.grip, 0.0, driver=tool)
            if step.kind == "fit":
                load = Load.of(outside, tip, direction, step.onto)
                if line := around.exit_line(arm, joints, direction, step.travel, tool.grip, load):
                    yield HeldUnit(arm, grasp, joints), line, []
            elif pick := around.pick(arm, grasp, step.moves, joints, lifts=False):
                yield HeldUnit(arm, grasp, pick.approach.joints[0], pick), None, []

    def _tip(self, step: Step) -> Array:
        """Returns where the nose ends, in the site's frame: just clear of the screw where that is farthest out."""
        (thread,), direction = step.path.segments, step.path.direction
        top = ((self._points(step) - thread.centre) @ direction).max() + max(thread.shift @ direction, 0.0)
        return pose(thread.centre + (top + STANDOFF) * direction, basis_around(-direction))

    def _points(self, step: Step) -> Array:
        return self._scene.points(seated(step, pose(), step.moves))
