"""The assembly YAML, which docs/formats.md describes."""

import math
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from cad_assembly_planner.assembly import DEFAULT_DENSITY, MAX_PARTS, Assembly, Part, Unit
from cad_assembly_planner.geometry.mesh import Mesh
from cad_assembly_planner.mate import Mate
from cad_assembly_planner.progress import Progress
from cad_assembly_planner.readers.conventions import METRES, UPRIGHT, settle_units
from cad_assembly_planner.readers.mate_entry import read_mate
from cad_assembly_planner.readers.mesh_file import read_mesh
from cad_assembly_planner.readers.mesh_folder import name_of
from cad_assembly_planner.tolerances import MATE_ANGLE, MATE_DISTANCE
from etasl_py_controller.document import Entry, load_document
from etasl_py_controller.errors import InputError
from etasl_py_controller.transforms import Array, pose, rpy_rotation, unit

VERSION = 1
MAX_MATES = 10_000


def read_assembly_yaml(
    path: Path, units: str | None, up: str | None, allow_outside: bool, progress: Progress
) -> Assembly:
    root = load_document(path)
    root.check_version(VERSION)
    keys = root.mapping(("parts",), ("version", "name", "units", "up", "mates", "preassembled"))
    units, up = _agreed(keys, "units", METRES, units), _agreed(keys, "up", UPRIGHT, up)
    parts, notes = _parts(keys["parts"], allow_outside, progress)
    metres, assumed = settle_units(path, (part.mesh.moved(part.pose) for part in parts.values()), units)
    parts = {name: _converted(part, metres, UPRIGHT[up or "z"]) for name, part in parts.items()}
    mates = keys["mates"].sequence("mate", MAX_MATES) if "mates" in keys else []
    return Assembly(
        keys["name"].text() if "name" in keys else name_of(path.stem),
        parts,
        tuple(_checked_mate(entry, parts, metres) for entry in mates),
        read_groups(keys["preassembled"], parts) if "preassembled" in keys else (),
        (*assumed, *notes),
    )


def read_groups(entry: Entry, parts: Collection[str]) -> tuple[Unit, ...]:
    groups: list[Unit] = []
    for group in entry.sequence("preassembled group"):
        groups.append(tuple(member.choice("part", parts) for member in group.sequence()))
        names = [name for known in groups for name in known]
        if len(groups[-1]) < 2 or len(set(names)) != len(names):
            raise group.error("list two or more parts, and each part in one group only.")
    return tuple(groups)


def _agreed(keys: dict[str, Entry], key: str, known: Collection[str], option: str | None) -> str | None:
    if key not in keys:
        return option
    value = keys[key].choice("value", known)
    if option not in (None, value):
        raise keys[key].error(
            f"the file says {value}, but --{key} says {option}. Drop the option, or correct the file."
        )
    return value


def _parts(entry: Entry, allow_outside: bool, progress: Progress) -> tuple[dict[str, Part], list[str]]:
    """The parts, still in the file's units."""
    entries = entry.sequence("part", MAX_PARTS)
    if not entries:
        raise entry.error("list at least one part.")
    described = [part.mapping(("name", "mesh"), ("position", "rpy", "density", "grasps", "start")) for part in entries]
    meshes: dict[Path, Mesh] = {}
    parts: dict[str, Part] = {}
    notes: list[str] = []
    for done, keys in enumerate(described):
        progress("Reading", done, len(entries))
        name, file = keys["name"].text(), keys["mesh"].file(allow_outside)
        if name in parts:
            raise keys["name"].error(f"another part is named {name!r}. Give each its own name.")
        if file not in meshes:
            try:
                meshes[file], repairs = read_mesh(file)
            except InputError as error:
                raise keys["mesh"].error(str(error)) from None
            notes += repairs
        parts[name] = Part(
            name,
            meshes[file],
            _pose(keys),
            keys["density"].positive() if "density" in keys else DEFAULT_DENSITY,
            tuple(map(_grasp, keys["grasps"].sequence("grasp"))) if "grasps" in keys else (),
            _pose(keys["start"].mapping((), ("position", "rpy"))) if "start" in keys else None,
        )
    return parts, notes


def _pose(keys: dict[str, Entry]) -> Array:
    position, degrees = (keys[key].vector() if key in keys else np.zeros(3) for key in ("position", "rpy"))
    return pose(position, rpy_rotation(np.radians(degrees)))


def _grasp(entry: Entry) -> Array:
    keys = entry.mapping(("position", "approach", "closing"))
    approach, closing = keys["approach"].direction(), keys["closing"].direction()
    if abs(approach @ closing) > math.sin(math.radians(2)):
        raise entry.error("'approach' and 'closing' are not at a right angle. Correct one of them.")
    across = unit(np.cross(closing, approach))
    return pose(keys["position"].vector(), np.column_stack([across, closing, np.cross(across, closing)]))


def _converted(part: Part, metres: float, upright: Array) -> Part:
    def scaled(given: Array) -> Array:
        return pose(given[:3, 3] * metres, given[:3, :3])

    start, grasps = None if part.start is None else scaled(part.start), tuple(map(scaled, part.grasps))
    return replace(part, mesh=part.mesh.scaled(metres), pose=upright @ scaled(part.pose), grasps=grasps, start=start)


def _checked_mate(entry: Entry, parts: dict[str, Part], metres: float) -> Mate:
    mate = read_mate(entry, parts, metres, math.radians(1))
    poses = {name: parts[name].pose for name in mate.parts}
    residuals = np.abs(mate.residuals(poses))
    # A row is a length if it changes when one part is shifted.
    shifted = {**poses, mate.a.part: pose((0.31, 0.17, 0.23)) @ poses[mate.a.part]}
    lengths = np.abs(np.abs(mate.residuals(shifted)) - residuals) > 1e-9
    distance, angle = (float(np.linalg.norm(residuals[rows])) for rows in (lengths, ~lengths))
    if distance > MATE_DISTANCE or angle > MATE_ANGLE:
        raise entry.error(
            f"the poses of {mate.a.part!r} and {mate.b.part!r} miss this mate by {distance * 1000:.2f} mm and "
            f"{math.degrees(angle):.2f} degrees. Correct the mate or the poses."
        )
    return mate
