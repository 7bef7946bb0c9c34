"""Lets the free arm fetch the next part while the other still works."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from assembly_base.transforms import Array, invert
from cad_assembly_planner.model.assembly import Part
from cad_assembly_planner.model.plan import Skill
from cad_assembly_planner.model.tolerances import TRANSFER_MARGIN
from cad_assembly_planner.scene.collision_checks import Scene

MAX_EARLY = 2  # skills: the other arm's insertion and its release
KNOTS_PER_BOX = 2


def with_early_grasps(skills: Sequence[Skill], scene: Scene, parts: Mapping[str, Part]) -> tuple[Skill, ...]:
    """Marks each grasp with the number of the other arm's skills that it may overlap in time.

    Skills overlap only if the volumes that the two arms sweep are disjoint, so that no timing can make them collide.
    """
    swept: dict[Skill, Array] = {}

    def boxes(skill: Skill) -> Array:
        return swept[skill] if skill in swept else swept.setdefault(skill, _swept_boxes(skill, scene, parts))

    result = list(skills)
    for index, skill in enumerate(skills):
        earlier = skills[max(index - MAX_EARLY, 0) : index] if skill.kind == "grasp" else []
        for other in reversed(earlier):
            must_wait = (
                other.kind in ("grasp", "operator") or other.arm == skill.arm or set(other.poses) & set(skill.poses)
            )
            if must_wait or _boxes_overlap(boxes(skill), boxes(other)):
                break
            result[index] = replace(skill, early=result[index].early + 1)
    return tuple(result)


def _swept_boxes(skill: Skill, scene: Scene, parts: Mapping[str, Part]) -> Array:
    """Returns axis-aligned boxes, each around one shape during a short piece of a motion, for any finger width."""
    arm, shapes, state = scene.cell.arms[skill.arm], scene.shapes, scene.cell.home
    arm.set_width(state, arm.gripper.stroke)
    own = shapes.moved_by(arm.joints[0])
    bodies = [body for index, body in enumerate(shapes.bodies(TRANSFER_MARGIN)) if index in own]
    centres, halves = np.array([body.centre for body in bodies]), np.array([body.half for body in bodies])
    assert skill.part_from_tool is not None
    tool = skill.poses[skill.part] @ skill.part_from_tool
    load = scene.points({name: invert(tool) @ skill.poses[name] @ invert(parts[name].pose) for name in skill.load})
    reach = max(float(np.linalg.norm(load, axis=1).max()), arm.gripper.stroke / 2 + 0.02) + TRANSFER_MARGIN
    found = []
    for motion in skill.motions:
        frames = shapes.along(arm, state, motion.trajectory.positions)
        links, tools = frames[:, :-1], frames[:, -1:, :3, 3]
        middles = np.concatenate(
            [np.einsum("ksab,sb->ksa", links[..., :3, :3], centres) + links[..., :3, 3], tools], axis=1
        )
        sizes = np.concatenate(
            [np.einsum("ksab,sb->ksa", np.abs(links[..., :3, :3]), halves), np.full_like(tools, reach)], axis=1
        )
        starts = np.arange(0, len(frames) - 1, KNOTS_PER_BOX)
        pieces = np.minimum(starts + np.arange(KNOTS_PER_BOX + 1)[:, None], len(frames) - 1)
        low, high = (middles - sizes)[pieces].min(axis=0), (middles + sizes)[pieces].max(axis=0)
        found.append(np.stack([low, high], axis=2).reshape(-1, 2, 3))
    return np.vstack(found)


def _boxes_overlap(first: Array, second: Array) -> bool:
    for _ in range(2):  # most boxes are nowhere near the other arm
        near = ((first[:, 0] < second[:, 1].max(axis=0)) & (first[:, 1] > second[:, 0].min(axis=0))).all(axis=1)
        if not near.any():
            return False
        first, second = second, first[near]
    return any(((second[:, 0] < high) & (second[:, 1] > low)).all(axis=1).any() for low, high in first)
