"""Reads a folder of meshes in their assembled poses, with one part in each file."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from assembly_base.errors import InputError
from assembly_base.transforms import invert, pose
from cad_assembly_planner.model.assembly import MAX_PARTS, Assembly, Part
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.readers.conventions import UPRIGHT, settle_units
from cad_assembly_planner.readers.names import distinct_names, names_of, raw_name
from cad_assembly_planner.readers.names import name_of as name_of
from cad_assembly_planner.readers.options import ReadOptions
from cad_assembly_planner.readers.parsers.mesh_file import PARSERS
from cad_assembly_planner.readers.repair.bodies import ONLY_A_SURFACE, Findings, touching_groups
from cad_assembly_planner.readers.repair.closing import NoSolidError, separate_solids
from cad_assembly_planner.readers.repair.shells import combined

TOUCHING_SHARE = 1e-4  # of a mesh's diagonal


def read_mesh_folder(folder: Path, options: ReadOptions) -> Assembly:
    files, findings = mesh_files(folder), Findings()
    solids, split = [], set()
    for done, (name, file) in enumerate(files.items()):
        options.progress("Reading", done, len(files))
        try:
            mesh, repairs = options.mesh(file)
        except NoSolidError:
            findings.leave_out(name, ONLY_A_SURFACE)
            continue
        for repair in repairs:
            findings.tell(repair)
        pieces = _split_into_parts(mesh, name, findings)
        split |= {name} if len(pieces) > 1 else set()
        for piece in pieces:
            options.count_part()
            solids.append((name, piece))
    return assembly_in_place(name_of(folder.resolve().name), solids, split, findings, folder, options)


def assembly_in_place(
    title: str,
    solids: Sequence[tuple[str, Mesh]],
    split: Collection[str],
    findings: Findings,
    path: Path,
    options: ReadOptions,
) -> Assembly:
    """Builds an assembly from named solids in their assembled poses, in a unit that the file does not state.

    The names in `split` become nodes of the tree.
    """
    if not solids:
        raise InputError(f"{path}: it holds only surfaces, which enclose no volume. Export the parts as closed solids.")
    metres, assumed = settle_units(path, (mesh for _, mesh in solids), options.units)
    parts = {}
    for name, (given, mesh) in zip(distinct_names(name for name, _ in solids), solids, strict=True):
        # Each part's frame goes to its middle, so that its pose says where it is.
        middle = pose(mesh.bounds.mean(axis=0) * metres)
        placed, tree = UPRIGHT[options.up or "z"] @ middle, (given,) * (given in split)
        parts[name] = Part(name, mesh.scaled(metres).moved(invert(middle)), placed, tree=tree)
    return Assembly(title, parts, notes=(*assumed, *findings.notes), assumptions=findings.assumptions)


def _split_into_parts(mesh: Mesh, name: str, findings: Findings) -> list[Mesh]:
    """Splits a file's mesh into parts. Solids that touch each other stay one part."""
    solids = separate_solids(mesh)
    if len(solids) == 1 or len(solids) > MAX_PARTS:
        return solids
    groups = touching_groups(solids, TOUCHING_SHARE * mesh.diagonal)
    if len(groups) < len(solids):
        findings.note(name, "Kept the solids that touch each other within {} as one part.")
    if len(groups) == 1:
        return [mesh]
    findings.note(name, "Took each of the separate solids in {} for a part.")
    return [combined([solids[index] for index in group]) for group in groups]


def mesh_files(folder: Path) -> dict[str, Path]:
    try:
        found = [file for file in folder.iterdir() if file.suffix.lower() in PARSERS and not file.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: cannot list the folder ({error.strerror}). Check its permissions.") from None
    if not found:
        raise InputError(
            f"{folder}: the folder holds no STL, OBJ or PLY file, and no CAD file. Export the parts into it."
        )
    if len(found) > MAX_PARTS:
        raise InputError(f"{folder}: {len(found)} meshes are over the limit of {MAX_PARTS}. Plan it in subassemblies.")
    files: dict[str, Path] = {}
    stems = {file.stem for file in found if file.suffix.lower() != ".ply"}
    found = [file for file in found if file.suffix.lower() != ".ply" or file.stem not in stems]
    found.sort(key=lambda file: (re.sub(r"\d+", lambda n: n[0].zfill(9), file.stem), file.name))
    for file, stem in zip(found, names_of([raw_name(file.stem) for file in found]), strict=True):
        name = stem.strip() or "part"
        if name in files:
            raise InputError(f"{file}: {files[name].name} is also a part named {name!r}. Rename or remove one.")
        files[name] = file
    return files
