"""Takes a fitted plan out of the collisions that the fitting has caused. The parts' straight paths stay as they are.

Where an arm would hit itself or the cell on a straight motion, it takes another posture. If none is free, its gripper
tilts about the line on which the fingers close, from the grasp to the release. A transfer is planned again if it would
hit anything, or if its ends have changed.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from assembly_base.errors import Error
from assembly_base.transforms import Array, axis_rotation, invert, pose
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.grasping.grasp import Grasp
from cad_assembly_planner.model.assembly import Part
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.model.plan import Grip, Motion, RobotPlan, Skill, ToolUse
from cad_assembly_planner.model.step import UP
from cad_assembly_planner.motion.motion_planner import MotionError, MotionPlanner
from cad_assembly_planner.scene.collision_checks import CollisionCheck, Load, Scene
from cad_assembly_planner.scene.tooling import Mounts
from etasl_py_controller.robot_model.retiming import is_within_limits, retimed
from etasl_py_controller.robot_model.trajectory import Trajectory

TILTS = (0, 4, -4, 8, -8, 14, -14)  # degrees
MAX_JUMP = 0.4  # rad between two knots of one posture
CHECKS_PER_KNOT = 4
SAME_JOINTS = 1e-6  # rad


@dataclass(frozen=True, eq=False)
class _Start:
    """The cell at the start of a motion to `goal`. `placed` are displacements, and `load` the parts held."""

    skill: Skill
    motion: Motion
    goal: Array
    positions: Array
    placed: dict[str, Array]
    load: tuple[str, ...]
    mounts: Mounts

    def within(self, scene: Scene) -> Scene:
        """Returns the scene with the tools where they are at this moment."""
        for arm, tool in self.mounts:
            scene = scene.with_tool(arm, tool)
        return scene

    @property
    def obstacles(self) -> dict[str, Array]:
        return {name: at for name, at in self.placed.items() if name not in self.load}


def cleared(robots: RobotPlan, parts: Mapping[str, Part], nests: Callable[[], Sequence[Mesh]]) -> RobotPlan:
    """`nests` gives the nests as they were made and as they lie. It is only called if a grasp must change."""
    scene = Scene(robots.cell, AssemblyGeometry.of(parts).solids)
    changes, tilts = dict[Motion, list[Motion]](), dict[Skill, Array]()
    for handling in _handlings(list(_starts(robots, parts, scene))):
        arm, straight = robots.cell.arms[handling[0].skill.arm], [s for s in handling if s.motion.kind != "transfer"]
        checks = ((s.within(scene).arm_check(arm, s.positions, {}), s.motion.trajectory) for s in straight)
        if all(check.are_free(trajectory.positions) for check, trajectory in checks):
            continue
        solids = [Solid(Part(f"nest {number}", mesh, pose())) for number, mesh in enumerate(nests(), 1)]
        with_nests = Scene(robots.cell, {**scene.solids, **{solid.name: solid for solid in solids}})
        has_tool = any(arm in dict(start.mounts) for start in handling)
        for angle in TILTS[: 1 if arm.gripper.is_vacuum or has_tool else None]:
            tilt = pose(rotation=axis_rotation((0, 1, 0), math.radians(angle)))
            if found := _tilted(handling, tilt, with_nests, {solid.name: pose() for solid in solids}):
                changes, tilts = changes | found, tilts | {start.skill: tilt for start in handling}
                break
    robots = _changed(robots, changes, tilts)
    return _changed(robots, dict(_free_transfers(list(_starts(robots, parts, scene)), parts, scene)), {})


def _starts(robots: RobotPlan, parts: Mapping[str, Part], scene: Scene) -> Iterator[_Start]:
    """Follows the arms and the parts through the plan. A transfer ends where the next motion starts."""
    cell, positions = robots.cell, robots.cell.home
    placed = {name: at @ invert(parts[name].pose) for name, at in robots.kit.items()}
    loads: dict[str, tuple[str, ...]] = dict.fromkeys(cell.arms, ())
    mounts: Mounts = frozenset()
    ends = {
        motion: following.trajectory.positions[0]
        for name in cell.arms
        for motion, following in pairwise(m for skill in robots.skills if skill.arm == name for m in skill.motions)
        if motion.kind == "transfer"
    }
    for skill in robots.skills:
        for action in skill.actions:
            arm = cell.arms[skill.arm]
            if isinstance(action, Grip):
                arm.set_width(positions, action.width)
                loads[arm.name] = skill.load * action.closes
                if isinstance(action, ToolUse) and action.verb in ("take", "put_back"):
                    mounts ^= {(arm, cell.tools[action.tool])}
                continue
            goal = ends.get(action, action.trajectory.positions[-1])
            yield _Start(skill, action, goal, positions.copy(), dict(placed), loads[arm.name], mounts)
            first, last = (scene.tool_pose(arm, joints) for joints in (positions[arm.span], goal))
            placed |= {name: last @ invert(first) @ placed[name] for name in loads[arm.name]}
            positions[arm.span] = goal
        placed |= {name: at @ invert(parts[name].pose) for name, at in skill.poses.items()}


def _handlings(starts: Sequence[_Start]) -> list[list[_Start]]:
    """Groups the motions by the grasp or the press to which they belong."""
    handlings, latest = list[list[_Start]](), dict[str, list[_Start]]()
    for start in starts:
        skill = start.skill
        if skill.arm not in latest or (skill.traits.starts_empty and start.motion is skill.motions[0]):
            handlings.append([])
            latest[skill.arm] = handlings[-1]
        latest[skill.arm].append(start)
    return handlings


def _tilted(
    handling: list[_Start], tilt: Array, scene: Scene, nests: Mapping[str, Array]
) -> dict[Motion, list[Motion]] | None:
    """Returns a handling's straight motions with the tool tilted in its own frame, or None if one cannot be free."""
    arm, changes = scene.cell.arms[handling[0].skill.arm], dict[Motion, list[Motion]]()
    kinematics = scene.kinematics[arm]
    for run in (list(run) for kind, run in groupby(handling, lambda s: s.motion.kind == "transfer") if not kind):
        planned = [start.motion.trajectory.positions for start in run]
        tools = np.array([scene.tool_pose(arm, joints) @ tilt for joints in np.vstack(planned)])
        checks = [s.within(scene).arm_check(arm, s.positions, {**s.obstacles, **nests}) for s in run]
        postures = (kinematics.follow(tools, first, MAX_JUMP) for first in kinematics.solve(tools[0], planned[0][0]))
        ends = np.cumsum(list(map(len, planned)))[:-1]
        choices = (np.split(whole, ends) for whole in postures if len(whole) == len(tools))
        if (paths := next((own for own in choices if all(map(CollisionCheck.are_free, checks, own))), None)) is None:
            return None
        changes |= {s.motion: [_along(s.motion, path, arm, scene)] for s, path in zip(run, paths, strict=True)}
    return changes


def _along(motion: Motion, path: Array, arm: Arm, scene: Scene) -> Motion:
    times, limits = motion.trajectory.times, [scene.cell.limits[joint] for joint in arm.joints]
    velocities = np.gradient(path, times, axis=0)
    velocities[[0, -1]] = 0
    trajectory = Trajectory(times, path, velocities)
    return replace(
        motion, trajectory=trajectory if is_within_limits(trajectory, limits) else retimed(trajectory, limits)
    )


def _free_transfers(
    starts: list[_Start], parts: Mapping[str, Part], bare: Scene
) -> Iterator[tuple[Motion, list[Motion]]]:
    for start in (start for start in starts if start.motion.kind == "transfer"):
        scene = start.within(bare)
        arm, knots = scene.cell.arms[start.skill.arm], start.motion.trajectory.positions
        check = scene.arm_check(arm, start.positions, start.placed, _load(start, arm, scene))
        offsets = np.array([start.positions[arm.span], start.goal]) - knots[[0, -1]]
        is_joined = np.abs(offsets).max() < SAME_JOINTS
        if is_joined and check.are_free(_samples(start.motion)):
            continue
        try:
            yield start.motion, _transfer(start, parts, scene)
        except MotionError as error:
            if is_joined:  # only its margin may be used up, which the simulated run will show
                continue
            # Its ends may lie too near a part for the planner's wide margin.
            bent = _along(start.motion, knots + blended(knots, *offsets), arm, scene)
            if not check.are_free(_samples(bent)):
                raise Error(f"{start.skill.part!r} {error} Or plan again with the new cell.") from None
            yield start.motion, [bent]


def _samples(motion: Motion) -> Array:
    trajectory = motion.trajectory
    times = np.linspace(0, trajectory.duration, CHECKS_PER_KNOT * len(trajectory.times))
    return np.array([trajectory.sample(time)[0] for time in times])


def _transfer(start: _Start, parts: Mapping[str, Part], scene: Scene) -> list[Motion]:
    planner, arm = MotionPlanner(scene, parts, start.placed, start.positions), scene.cell.arms[start.skill.arm]
    grasp = Grasp(start.skill.part, pose(), 0.0, 0.0)  # it only labels the skill, of which the motions are kept
    if start.load:
        planner.set_load(arm, grasp, start.load)
    planner.transfer(arm, start.goal)
    planner.set_load(arm, grasp, start.skill.load)
    planner.finish(start.skill.kind, arm)
    return planner.skills[0].motions


def _load(start: _Start, arm: Arm, scene: Scene) -> Load | None:
    tool, held = scene.tool_pose(arm, start.positions[arm.span]), {name: start.placed[name] for name in start.load}
    return replace(Load.of(held, tool, UP), direction=None) if held else None


def _changed(robots: RobotPlan, changes: Mapping[Motion, list[Motion]], tilts: Mapping[Skill, Array]) -> RobotPlan:
    """The fingers no longer move during a transfer that has changed, since it has room for their last width only."""

    def actions(skill: Skill) -> Iterator[Motion | Grip]:
        for action, following in zip(skill.actions, [*skill.actions[1:], None], strict=False):
            if isinstance(action, Motion):
                yield from changes.get(action, [action])
            else:
                yield replace(action, meanwhile=False) if following in changes else action

    def grasp(skill: Skill) -> Array | None:
        return None if skill.part_from_tool is None else skill.part_from_tool @ tilts.get(skill, pose())

    skills = (replace(skill, actions=tuple(actions(skill)), part_from_tool=grasp(skill)) for skill in robots.skills)
    return replace(robots, skills=tuple(skills))


def blended(knots: Array, first: Array, last: Array, within: float = 1.0) -> Array:
    """Returns offsets that pass smoothly from `first` to `last`, `within` this share of a path."""
    travelled = np.r_[0.0, np.cumsum(np.linalg.norm(np.diff(knots, axis=0), axis=1) + 1e-12)]
    share = np.minimum(travelled / travelled[-1] / within, 1)[:, None]
    return first + (last - first) * share**2 * (3 - 2 * share)
