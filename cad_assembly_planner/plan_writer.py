"""A plan as files: plan.json, and beside it the meshes and the cell. docs/formats.md describes them."""

import hashlib
import io
import re
import zipfile
from pathlib import Path

import numpy as np

from cad_assembly_planner.assembly import Part
from cad_assembly_planner.plan import Insertion, Motion, Plan, RobotPlan, Skill
from cad_assembly_planner.readers.stl import stl_bytes
from etasl_py_controller.files import json_text, write_atomically

VERSION = 1
PLAN_FILE = "plan.json"
DIGEST_LENGTH = 12

Json = dict[str, object]


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:DIGEST_LENGTH]


def save_plan(plan: Plan, folder: Path | str) -> Path:
    """plan.json comes last, and the rest is named by content, so an earlier plan stays whole until then."""
    for name, content in plan_files(plan).items():
        write_atomically(Path(folder) / name, content)
    return Path(folder) / PLAN_FILE


def plan_archive(plan: Plan) -> bytes:
    """The same files as a zip archive, for sending to another host."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in plan_files(plan).items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def plan_files(plan: Plan) -> dict[str, bytes]:
    files: dict[str, bytes] = {}

    def add(folder: str, name: str, suffix: str, content: bytes) -> str:
        path = f"{folder}/{re.sub(r'[^A-Za-z0-9_]', '_', name)[:40]}-{digest(content)}{suffix}"
        files[path] = content
        return path

    assembly = plan.assembly
    document: Json = {
        "version": VERSION,
        "name": assembly.name,
        "notes": plan.notes,
        "parts": [
            _part(part, add("meshes", part.name, ".stl", stl_bytes(part.mesh))) for part in assembly.parts.values()
        ],
        "preassembled": assembly.preassembled,
        "mates": [mate.to_json() for mate in assembly.mates],
        "insertions": [_insertion(insertion) for insertion in plan.insertions],
    }
    if plan.robots is not None:
        cell = plan.robots.cell
        urdf = Path(add("cell", "robot", ".urdf", cell.robot.urdf.encode())).name
        document["robots"] = _robots(plan.robots, add("cell", "cell", ".yaml", json_text(cell.to_json(urdf)).encode()))
    return files | {PLAN_FILE: json_text(document).encode()}


def _numbers(array: np.ndarray, decimals: int = 12) -> object:
    return (array.round(decimals) + 0.0).tolist()


def _part(part: Part, mesh: str) -> Json:
    placed = {"name": part.name, "mesh": mesh, "pose": _numbers(part.pose), "deformable": False}
    start = {} if part.start is None else {"start": _numbers(part.start)}
    return placed | start | {"density": part.density, "grasps": [_numbers(grasp) for grasp in part.grasps]}


def _insertion(insertion: Insertion) -> Json:
    return {
        "moves": insertion.moves,
        "onto": insertion.onto,
        "path": [_numbers(displacement) for displacement in insertion.path],
        "held": insertion.held,
        "mates": [mate.to_json() for mate in insertion.mates],
    }


def _robots(robots: RobotPlan, cell: str) -> Json:
    return {
        "cell": cell,
        "world_from_assembly": _numbers(robots.world_from_assembly),
        "kit": [{"part": name, "pose": _numbers(pose)} for name, pose in robots.kit.items()],
        "skills": [_skill(skill) for skill in robots.skills],
    }


def _skill(skill: Skill) -> Json:
    return {
        "skill": skill.kind,
        "arm": skill.arm,
        "part": skill.part,
        "insertion": skill.insertion,
        "width": round(skill.width, 9),
        "opening": round(skill.opening, 9),
        "motions": [_motion(motion) for motion in skill.motions],
    }


def _motion(motion: Motion) -> Json:
    trajectory = motion.trajectory
    knots = np.column_stack([trajectory.times, trajectory.positions, trajectory.velocities])
    anchor = (
        {} if motion.anchor_pose is None else {"anchor": motion.anchor, "anchor_pose": _numbers(motion.anchor_pose)}
    )
    return {"kind": motion.kind, **anchor, "knots": _numbers(knots, 8)}
