"""Reads what plan_writer.py writes, and refuses a plan that is not whole."""

import io
import re
import tempfile
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path

import numpy as np

from cad_assembly_planner.assembly import DEFAULT_DENSITY, MAX_PARTS, Assembly, Part
from cad_assembly_planner.cell import Cell, load_cell
from cad_assembly_planner.plan import MOTION_KINDS, SKILL_KINDS, Insertion, Motion, Plan, RobotPlan, Skill
from cad_assembly_planner.plan_writer import DIGEST_LENGTH, PLAN_FILE, VERSION, digest
from cad_assembly_planner.readers.assembly_yaml import read_groups
from cad_assembly_planner.readers.mate_entry import read_mate
from cad_assembly_planner.readers.mesh_file import MAX_MESH_BYTES, read_mesh
from etasl_py_controller.document import Entry, load_document
from etasl_py_controller.errors import InputError
from etasl_py_controller.files import read_bytes
from etasl_py_controller.trajectory import Trajectory

SIZE_SCALE = 8  # times the limits of other documents
MAX_ARCHIVE_BYTES = 2**30  # unpacked
JOIN_TOLERANCE = 1e-4  # rad, between the end of an arm's motion and the start of its next


def load_plan(path: Path | str) -> Plan:
    root = load_document(Path(path), SIZE_SCALE)
    root.check_version(VERSION)
    keys = root.mapping(("version", "parts", "insertions"), ("name", "notes", "preassembled", "mates", "robots"))
    listed = [_part(entry) for entry in keys["parts"].sequence("part", MAX_PARTS)]
    parts = {part.name: part for part in listed}
    if not parts or len(parts) != len(listed):
        raise keys["parts"].error("list at least one part, and each name once.")
    notes = tuple(note.text() for note in _optional(keys, "notes", "note"))
    assembly = Assembly(
        keys["name"].text() if "name" in keys else "assembly",
        parts,
        tuple(read_mate(entry, parts) for entry in _optional(keys, "mates", "mate")),
        read_groups(keys["preassembled"], parts) if "preassembled" in keys else (),
    )
    insertions = tuple(_insertion(entry, parts) for entry in keys["insertions"].sequence("insertion"))
    return Plan(assembly, insertions, _robots(keys["robots"], parts, insertions) if "robots" in keys else None, notes)


def load_plan_archive(content: bytes) -> Plan:
    with tempfile.TemporaryDirectory() as folder:
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_ARCHIVE_BYTES:
                    raise InputError("the plan archive is over the limit of 1 GB. Use coarser meshes.")
                archive.extractall(folder)
        except (zipfile.BadZipFile, zlib.error, OSError, RuntimeError) as error:
            raise InputError(f"the plan archive cannot be unpacked ({error}). Send what the planner returns.") from None
        return load_plan(Path(folder) / PLAN_FILE)


def _optional(keys: dict[str, Entry], key: str, item: str) -> list[Entry]:
    return keys[key].sequence(item) if key in keys else []


def _unchanged(entry: Entry, file: Path) -> Path:
    """A file whose name holds the digest of its content must still match it."""
    expected = re.search(rf"-([0-9a-f]{{{DIGEST_LENGTH}}})$", file.stem)
    if expected and digest(read_bytes(file, MAX_MESH_BYTES)) != expected[1]:
        raise entry.error(f"{file.name} has changed since the plan was made. Plan again.")
    return file


def _part(entry: Entry) -> Part:
    keys = entry.mapping(("name", "mesh", "pose"), ("deformable", "density", "grasps", "start"))
    return Part(
        keys["name"].text(),
        read_mesh(_unchanged(keys["mesh"], keys["mesh"].file()))[0],
        keys["pose"].pose(),
        keys["density"].positive() if "density" in keys else DEFAULT_DENSITY,
        tuple(grasp.pose() for grasp in _optional(keys, "grasps", "grasp")),
        keys["start"].pose() if "start" in keys else None,
    )


def _insertion(entry: Entry, parts: Collection[str]) -> Insertion:
    keys = entry.mapping(("moves", "onto", "path"), ("held", "mates"))
    moves, onto, held = (
        tuple(name.choice("part", parts) for name in _optional(keys, key, "")) for key in ("moves", "onto", "held")
    )
    path = tuple(displacement.pose() for displacement in keys["path"].sequence())
    if not moves or not path:
        raise entry.error("an insertion moves at least one part, along at least one pose. Plan again.")
    return Insertion(moves, onto, path, held, tuple(read_mate(m, parts) for m in _optional(keys, "mates", "mate")))


def _robots(entry: Entry, parts: Collection[str], insertions: tuple[Insertion, ...]) -> RobotPlan:
    keys = entry.mapping(("cell", "world_from_assembly", "kit", "skills"))
    cell_file = _unchanged(keys["cell"], keys["cell"].file())
    urdf = load_document(cell_file).items().get("urdf")
    # A plan is data, and a xacro file is code.
    if urdf is not None and _unchanged(keys["cell"], urdf.file()).suffix.lower() != ".urdf":
        raise urdf.error("a plan's cell must name a plain .urdf file. Plan again.")
    cell = load_cell(cell_file)
    slots = [slot.mapping(("part", "pose")) for slot in keys["kit"].sequence("kit entry")]
    kit = {slot["part"].choice("part", parts): slot["pose"].pose() for slot in slots}
    if len(kit) != len(parts):
        raise keys["kit"].error("some parts have no place in the kit. Plan again.")
    ends = {name: arm.home for name, arm in cell.arms.items()}
    skills = []
    for described in keys["skills"].sequence("skill"):
        skills.append(skill := _skill(described, cell, parts, insertions))
        for motion in skill.motions:
            if np.abs(motion.trajectory.positions[0] - ends[skill.arm]).max() > JOIN_TOLERANCE:
                raise described.error("a motion does not start where the arm's last one ended. Plan again.")
            ends[skill.arm] = motion.trajectory.positions[-1]
    return RobotPlan(cell, keys["world_from_assembly"].pose(), kit, tuple(skills))


def _skill(entry: Entry, cell: Cell, parts: Collection[str], insertions: tuple[Insertion, ...]) -> Skill:
    keys = entry.mapping(("skill", "arm", "part", "insertion", "width", "opening", "motions"))
    arm, index = cell.arms[keys["arm"].choice("arm", cell.arms)], keys["insertion"].number()
    if index not in range(len(insertions)):
        raise keys["insertion"].error(f"give an index from 0 to {len(insertions) - 1}.")
    return Skill(
        keys["skill"].choice("skill", SKILL_KINDS),
        arm.name,
        keys["part"].choice("moved part", insertions[int(index)].moves),
        int(index),
        keys["width"].number(),
        keys["opening"].number(),
        tuple(_motion(motion, len(arm.joints), parts) for motion in keys["motions"].sequence("motion")),
    )


def _motion(entry: Entry, joints: int, parts: Collection[str]) -> Motion:
    anchored = ("anchor", "anchor_pose") if "anchor" in entry.items() else ()
    keys = entry.mapping(("kind", "knots", *anchored))
    knots = keys["knots"].matrix(1 + 2 * joints)
    if len(knots) < 2 or knots[0, 0] != 0 or (np.diff(knots[:, 0]) <= 0).any():
        raise keys["knots"].error("give two or more knots, with times that rise from 0.")
    trajectory = Trajectory(knots[:, 0], knots[:, 1 : 1 + joints], knots[:, 1 + joints :])
    kind = keys["kind"].choice("motion", MOTION_KINDS)
    if not anchored:
        return Motion(kind, trajectory)
    return Motion(kind, trajectory, keys["anchor"].choice("part", parts), keys["anchor_pose"].pose())
