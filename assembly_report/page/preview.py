"""Turns a plan into a recording like a simulator's, so that the report can play it back."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from assembly_base.transforms import Array, invert, pose
from assembly_executive.journal import Finished
from assembly_sim.recording import Recording
from assembly_sim.tools import in_holders
from cad_assembly_planner.model.plan import Grip, Plan, ToolUse
from cad_assembly_planner.model.step import PathSegment
from etasl_py_controller.robot_model.kinematics import PoseFunction

GRIP_SECONDS, OPERATOR_SECONDS, INSERTION_SECONDS = 0.3, 2.0, 1.0
INSERTION_FRAMES = 8  # for a straight path
MAX_POSES = 13


def robot_preview(plan: Plan) -> tuple[Recording, list[Finished]]:
    """Returns the planned motion of arms and parts, with the skills played one after another, and their times."""
    robots, recording, skills, now = plan.with_robots, Recording(), [], 0.0
    cell, number = robots.cell, {name: index for index, name in enumerate(plan.assembly.parts)}
    tools = {arm: PoseFunction(cell.robot, cell.joints, [(arm.tool, pose())]) for arm in cell.arms.values()}
    number |= {tool.body: index for index, tool in enumerate(cell.tools.values(), len(number))}
    joints, poses = cell.home, np.array([(robots.kit | in_holders(cell))[name] for name in number])
    driver: dict[str, list[int]] = {}  # that each arm holds
    recording.add(now, joints, poses)
    for skill in robots.skills:
        start, load, is_loaded = now, [number[name] for name in skill.load], not skill.traits.starts_empty
        if not skill.arm:
            poses[load], now = [skill.poses[name] for name in skill.load], now + OPERATOR_SECONDS
            recording.add(now, joints, poses)
        for action in skill.actions:
            arm, joints = cell.arms[skill.arm], joints.copy()
            if isinstance(action, Grip):
                arm.set_width(joints, action.width)
                is_loaded, now = action.closes, now + GRIP_SECONDS
                if isinstance(action, ToolUse):
                    driver[skill.arm] = [] if action.verb == "put_back" else [number[cell.tools[action.tool].body]]
                    poses[load] = [skill.poses[name] for name in skill.load] if action.verb == "drive" else poses[load]
                recording.add(now, joints, poses)
                continue
            is_loaded = action.kind == "mate" if skill.pushes else is_loaded
            carried = [*(load if is_loaded else ()), *driver.get(skill.arm, ())]
            in_hand = invert(tools[arm](joints)[0]) @ poses[carried]
            for time, positions in zip(action.trajectory.times[1:], action.trajectory.positions[1:], strict=True):
                joints = joints.copy()
                joints[arm.span] = positions
                poses[carried] = tools[arm](joints)[0] @ in_hand
                recording.add(now + time, joints, poses)
            now += action.trajectory.duration
        skills.append(Finished(skill.kind, skill.arm, skill.part, start, now))
    return recording, skills


def parts_preview(plan: Plan) -> tuple[Recording, list[Finished], list[float]]:
    """Returns the parts' motion without robots, the steps' times, and the time at which each part appears."""
    parts, recording, steps = plan.assembly.parts, Recording(), []
    number = {name: index for index, name in enumerate(parts)}
    final = np.array([part.pose for part in parts.values()])
    appears: dict[str, float] = {}
    recording.add(0.0, np.zeros(1), final)
    for index, insertion in enumerate(plan.insertions):
        moved, start = [number[name] for name in insertion.moves], index * INSERTION_SECONDS
        for name in (*insertion.moves, *insertion.onto):
            appears.setdefault(name, start + INSERTION_SECONDS / INSERTION_FRAMES)
        path = list(_interpolated(insertion.path))
        for frame, displacement in enumerate(path, 1):
            poses = dict(zip(moved, (displacement @ final[moved]).reshape(-1, 16).tolist(), strict=True))
            recording.follow(start + INSERTION_SECONDS * frame / len(path), np.zeros(1), poses)
        kind = "operator" if insertion.by_hand else "insert"
        steps.append(Finished(kind, "", "+".join(insertion.moves), start, start + INSERTION_SECONDS))
    return recording, steps, [appears.get(name, 0.0) for name in parts]


def _interpolated(path: tuple[Array, ...]) -> Iterator[Array]:
    if len(path) > MAX_POSES:  # the page shows only a few frames of each step
        yield from (path[index] for index in np.linspace(0, len(path) - 1, MAX_POSES).round().astype(int))
        return
    yield path[0]
    for start, end in pairwise(path):
        segment = PathSegment.between(start, end, np.zeros(3))
        yield from (
            segment.at(share) @ start for share in np.linspace(0, 1, 2 if segment.angle else INSERTION_FRAMES)[1:]
        )
