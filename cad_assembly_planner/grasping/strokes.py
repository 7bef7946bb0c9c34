"""Moves a gripped part along the segments of its insertion path. A thread takes several strokes, with regrasps."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from assembly_base.transforms import Array, invert, pose_difference
from cad_assembly_planner.grasping.grasp import TIGHT_CLEARANCE, Grasp
from cad_assembly_planner.grasping.picking import SceneState
from cad_assembly_planner.grasping.search import GraspSearch
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.step import PathSegment
from cad_assembly_planner.model.tolerances import FINGER_CLEARANCE, GRIP_TOLERANCE, LINE_STEP
from cad_assembly_planner.scene.collision_checks import Load
from cad_assembly_planner.scene.lines import MAX_JOINT_RATE, TURN_STEP, Line, follow_poses

REGRIP_TURNS = 6  # steps of TURN_STEP: every 30 degrees suits a round, a square and a hexagon
CORNER_FACTORS = (1.0, 1.16, 1.42)  # width across corners / width across flats, for a round, a hexagon and a square
MAX_REGRIPS = 200
LEAST_STROKE = 3  # steps
LONGEST_STROKE = 4 * math.pi  # rad
MAX_JUMP = 3 * TURN_STEP + MAX_JOINT_RATE * LINE_STEP  # of a joint in one step
SAME_POSE = 1e-6  # m or rad; regrasps that differ by less share one result


@dataclass(frozen=True, eq=False)
class Stroke:
    """One arm motion. With an `opening` it is a regrasp: the fingers open to it, swing back, and close on `grasp`."""

    line: Line
    grasp: Grasp
    opening: float | None = None


class Regrasps:
    """Finds and caches the grasps that follow a swing back.

    Swings end at multiples of 30 degrees about the thread, so the same few poses on a part recur in every stroke.
    """

    def __init__(self, grasp_search: GraspSearch) -> None:
        self._grasp_search = grasp_search
        self._found: dict[Hashable, tuple[Grasp, float] | None] = {}

    def at(self, grasp: Grasp, wanted: Array, arm: Arm, opening: float) -> Grasp | None:
        """Returns the grasp at the pose `wanted`, if the fingers close there as they do in `grasp`."""
        numbers = np.rint(np.r_[wanted[:3].ravel(), opening, grasp.width * grasp.inside] / SAME_POSE).astype(np.int64)
        key = (grasp.part, grasp.inside, grasp.clearance, self._grasp_search.first_with_same_gripper(arm), *numbers)
        if key not in self._found:
            new = self._grasp_search.exact_grasp(replace(grasp, assembly_from_tool=wanted), arm, opening)
            self._found[key] = (new, pose_difference(new.assembly_from_tool, wanted)[0]) if new else None
        if (found := self._found[key]) is None:
            return None
        new, off_centre = found
        is_same = max(off_centre, abs(new.width - grasp.width)) < GRIP_TOLERANCE / 3
        return replace(new, assembly_from_tool=wanted) if is_same else None


class StrokePlanner:
    """Plans the strokes of one insertion. `around` has the load's parts at the start of the first segment."""

    def __init__(self, regrasps: Regrasps, around: SceneState, arm: Arm, grasp: Grasp, load: Load) -> None:
        self._regrasps, self._around, self._arm = regrasps, around, arm
        self._grasp, self._load, self._kinematics = grasp, load, around.scene.kinematics[arm]

    def along(self, segments: Sequence[PathSegment], joints: Array) -> list[Stroke] | None:
        """Returns the strokes, or None if the arm cannot follow.

        `segments` are in the cell's frame, and lead inwards.
        """
        strokes: list[Stroke] = []
        for segment in segments:
            reach = np.linalg.norm(np.cross(self._tool(joints)[:3, 3] - segment.centre, segment.turn)) + np.linalg.norm(
                segment.shift
            )
            count = max(math.ceil(segment.angle / TURN_STEP), math.ceil(reach / LINE_STEP), LEAST_STROKE)
            done, swings = 0, _swings_back(segment) if segment.is_thread else np.empty((0, 4, 4))
            while done < count:
                line, swing = self._follow_segment(segment, joints, done, count), None
                steps = len(line.joints) - 1 if line else 0
                if done + steps < count:
                    if (
                        not segment.is_thread
                        or len(strokes) > 2 * MAX_REGRIPS
                        or (not line and strokes and strokes[-1].opening)
                    ):
                        return None
                    # Open fingers need more room than closed ones, so the stroke may have to end sooner.
                    ends = range(steps, min(steps, LEAST_STROKE) - 1, -LEAST_STROKE)
                    for steps in ends[:8]:
                        if swing := self._regrip(
                            segment,
                            swings,
                            line.joints[steps] if line else joints,
                            segment.angle * (1 - (done + steps) / count),
                        ):
                            break
                    else:
                        return None
                if line:
                    strokes.append(
                        Stroke(
                            Line(line.joints[: steps + 1], line.length * steps / (len(line.joints) - 1)), self._grasp
                        )
                    )
                strokes += [swing] if swing else []
                joints, done = strokes[-1].line.joints[-1], done + steps
        return strokes

    def _tool(self, joints: Array) -> Array:
        return self._around.scene.tool_pose(self._arm, joints)

    def _follow_segment(self, segment: PathSegment, joints: Array, done: int, count: int) -> Line | None:
        origin = invert(segment.at(done / count)) @ self._tool(joints)
        poses = (segment.at(index / count) @ origin for index in range(done + 1, count + 1))
        snug = self._around.checks(self._arm, self._grasp.width, self._load)[0]
        path = [joints, *follow_poses(self._kinematics, joints, poses, snug, MAX_JUMP)]
        if len(path) <= min(LEAST_STROKE, count - done):
            return None
        return Line(np.array(path), float(np.linalg.norm(segment.shift)) * (len(path) - 1) / count)

    def _regrip(self, segment: PathSegment, swings: Array, joints: Array, remaining: float) -> Stroke | None:
        """Swings the open gripper back as far as the rest of the thread needs, or as far as there is room."""
        tool, grasp = self._tool(joints), self._grasp
        parts = self._load.at(tool)
        poses = swings[: round((min(remaining, LONGEST_STROKE) + math.pi) / TURN_STEP)] @ tool
        for opening in self._openings():
            snug = self._around.with_parts(parts).checks(self._arm, opening)[0]
            path = (
                [joints, *follow_poses(self._kinematics, joints, poses[1:], snug, 3 * TURN_STEP)]
                if not snug(joints)
                else []
            )
            stops = range(REGRIP_TURNS, len(path), REGRIP_TURNS)
            for stop in sorted(stops, key=lambda s: (s * TURN_STEP < remaining, abs(s * TURN_STEP - remaining))):
                wanted = invert(parts[grasp.part]) @ poses[stop]
                if new := self._regrasps.at(grasp, wanted, self._arm, opening):
                    self._grasp = new
                    self._load = Load.of(parts, poses[stop], segment.turn / segment.angle, self._load.clears)
                    return Stroke(Line(np.array(path[: stop + 1]), 0.0), self._grasp, opening)
        return None

    def _openings(self) -> Iterator[float]:
        """Returns the widths to try. The widest clears any corner and comes first, but only a narrower one may fit."""
        grasp = self._grasp
        if grasp.inside:
            return iter([grasp.opening])
        clearances = (FINGER_CLEARANCE, TIGHT_CLEARANCE)
        widths = (grasp.width * factor + 2 * each for each in clearances for factor in reversed(CORNER_FACTORS))
        return iter(dict.fromkeys(width for width in widths if width <= self._arm.gripper.stroke + 1e-9))


def _swings_back(segment: PathSegment) -> Array:
    """Returns the displacements that turn the gripper back about a thread's axis, one for each `TURN_STEP`."""
    back = PathSegment(np.zeros(3), -segment.turn / segment.angle * TURN_STEP, segment.centre)
    return np.array([back.at(index) for index in range(round((LONGEST_STROKE + math.pi) / TURN_STEP))])
