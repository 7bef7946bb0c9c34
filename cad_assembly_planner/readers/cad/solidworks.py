"""Reads the mate dump of CADtoETASL (X_calc.txt or X_read.txt), with the assembly's STL export beside it.

Both give their geometry in the assembly's frame. The dump has no orientations, and no values of distances or angles.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from assembly_base.errors import InputError
from assembly_base.files import read_text
from assembly_base.transforms import Array, invert, pose, unit
from cad_assembly_planner.model.assembly import Assembly, Part
from cad_assembly_planner.model.mate import Mate, MateEntity
from cad_assembly_planner.readers.cad.joints import with_joints
from cad_assembly_planner.readers.cad.loose_meshes import files_beside, named_meshes, normalised
from cad_assembly_planner.readers.conventions import MM
from cad_assembly_planner.readers.names import name_of
from cad_assembly_planner.readers.options import ReadOptions
from cad_assembly_planner.readers.repair.bodies import Findings

MAX_LINE = 2000
KINDS = {0: "coincident", 1: "concentric", 2: "perpendicular", 3: "parallel", 4: "tangent", 5: "distance", 6: "angle"}
KINDS |= {17: "screw", 22: "rotational", 23: "slider"}
# By swMateEntity2ReferenceType_e. A circle and a cone count as their axes.
ENTITIES = {0: "point", 1: "line", 2: "line", 3: "plane", 4: "cylinder", 5: "sphere", 7: "line"}
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
TRIPLE = rf"{NUMBER},\s*{NUMBER},\s*{NUMBER}"
RECORD = re.compile(
    rf"(.+?)\s+(\d{{1,3}})\s+[012]\s+(?:True|False)\s+(.+?)\s+({TRIPLE})\s+(\d{{1,3}})\s+({TRIPLE})\s+({TRIPLE})\s+({NUMBER})\s+{NUMBER}",
    re.IGNORECASE,
)
FIELDS = (
    "Type",
    "Alignment",
    "Can be flipped",
    "Component",
    "Origin",
    "Mate enity type",
    "(x,y,z)",
    "(i,j,k)",
    "Radius 1",
    "Radius 2",
)
FOOTER_STARTS = ("dims(hwd)", "Aprx. assembly")


@dataclass(frozen=True, eq=False)
class _Record:
    line: int
    mate: str
    kind: int
    component: str
    origin: Array
    entity: int
    point: Array
    direction: Array
    radius: float


def read(path: Path, options: ReadOptions) -> Assembly:
    records, files = list(_records(path)), files_beside(path, options)
    if not records:
        raise InputError(f"{path}: the file holds no SolidWorks mate. Give the X_calc.txt or X_read.txt of CADtoETASL.")
    origins = {record.component: record.origin for record in records}
    # SolidWorks names each file "assembly - component".
    own = {name.partition(" - ")[2] or name: file for name, file in files.items()}
    mated = {normalised(name): name for name in origins}
    names = [mated.get(normalised(name), name) for name in own] if own else list(origins)
    findings = Findings()
    meshes, notes = named_meshes({name: [name] for name in names}, own, path, options, ["mm"], findings)
    parts = {}
    for name, mesh in meshes.items():
        options.count_part()
        placed = pose(mesh.bounds.mean(axis=0) if own else origins[name])
        parts[name] = Part(name, mesh.moved(invert(placed)) if own else mesh, placed)
    mates = []
    for first, second in _pairs(records, path):
        if mate := _mate(first, second, parts):
            mates.append(mate)
        else:
            notes.append(
                f"Left out the mate {first.mate!r}: its kind is not supported, or a component of it has no mesh."
            )
    return with_joints(
        Assembly(
            name_of(re.sub("_(calc|read)$", "", path.stem)), parts, notes=tuple(notes), assumptions=findings.assumptions
        ),
        mates,
        options,
    )


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yields each record in the form of X_calc.txt. X_read.txt spreads the same values over labelled lines."""
    lines = [(number, line.strip()) for number, line in enumerate(read_text(path).split("\n"), 1) if line.strip()]
    is_labelled = any(line.startswith("Mate enity type") for _, line in lines)
    name, start, values = "", 0, list[str]()
    for number, line in lines:
        label, _, value = (text.strip() for text in line.partition("="))
        if line.startswith(FOOTER_STARTS):
            break
        if not is_labelled:
            yield number, line
        elif label == FIELDS[len(values)]:
            values.append(value.strip("()") if value.endswith(")") and label != "Component" else value)
            if len(values) == len(FIELDS):
                yield start, " ".join([name, *values])
                values = []
        elif values:
            raise InputError(
                f"{path}, line {number}: '{FIELDS[len(values)]} = ...' should stand here. Dump the mates again."
            )
        else:
            name, start = line, number
    if values:
        raise InputError(f"{path}, line {lines[-1][0]}: the file is cut short. Dump the mates again.")


def _records(path: Path) -> Iterator[_Record]:
    for number, line in _lines(path):
        match = RECORD.fullmatch(line) if len(line) < MAX_LINE else None
        vectors = (
            [np.array([float(value) for value in match[group].split(",")]) for group in (4, 6, 7, 8)] if match else []
        )
        if match is None or not np.abs(np.concatenate(vectors)).max() < 1e12:
            raise InputError(
                f"{path}, line {number}: this is no SolidWorks mate record. Dump it again, with decimal points."
            )
        origin, point, direction, radius = vectors
        yield _Record(
            number,
            name_of(match[1]),
            int(match[2]),
            name_of(match[3]),
            origin * MM,
            int(match[5]),
            point * MM,
            direction,
            radius[0] * MM,
        )


def _pairs(records: list[_Record], path: Path) -> Iterator[tuple[_Record, _Record]]:
    """Yields the first two records of each mate. A mate with more, such as a width mate, is left out later."""
    start = 0
    while start < len(records):
        same = next((n for n in range(start, len(records)) if records[n].mate != records[start].mate), len(records))
        if same - start < 2:
            raise InputError(f"{path}, line {records[start].line}: the mate has only one entity. Dump the mates again.")
        yield records[start], records[start + 1]
        start = same


def _mate(first: _Record, second: _Record, parts: dict[str, Part]) -> Mate | None:
    known = all(record.component in parts and record.entity in ENTITIES for record in (first, second))
    if first.kind not in KINDS or not known or first.component == second.component:
        return None
    a, b = (_entity(record).on(record.component, invert(parts[record.component].pose)) for record in (second, first))
    mate = Mate(first.mate, KINDS[first.kind], a, b, is_screw=first.kind == 17)
    try:
        mate.relation({name: pose() for name in mate.parts})
    except InputError:
        return None
    return mate


def _entity(record: _Record) -> MateEntity:
    kind = ENTITIES[record.entity]
    if kind in ("cylinder", "sphere") and record.radius <= 0:
        kind = "line" if kind == "cylinder" else "point"
    if kind in ("point", "sphere") or np.linalg.norm(record.direction) < 1e-9:
        return MateEntity(
            record.component, "sphere" if kind == "sphere" else "point", record.point, radius=record.radius or None
        )
    return MateEntity(
        record.component, kind, record.point, unit(record.direction), record.radius if kind == "cylinder" else None
    )
