"""A folder of meshes in assembled pose, one part a file."""

import re
from pathlib import Path

from cad_assembly_planner.assembly import MAX_PARTS, Assembly, Part
from cad_assembly_planner.readers.conventions import UPRIGHT, settle_units
from cad_assembly_planner.readers.mesh_file import PARSERS
from cad_assembly_planner.readers.names import name_of as name_of
from cad_assembly_planner.readers.reading import Reading
from etasl_py_controller.errors import InputError
from etasl_py_controller.transforms import invert, pose


def read_mesh_folder(folder: Path, reading: Reading) -> Assembly:
    files = mesh_files(folder)
    meshes, notes = {}, []
    for done, (name, file) in enumerate(files.items()):
        reading.progress("Reading", done, len(files))
        reading.count_part()
        meshes[name], repairs = reading.mesh(file)
        notes += repairs
    metres, assumed = settle_units(folder, meshes.values(), reading.units)
    parts = {}
    for name, mesh in meshes.items():
        # Each part's frame goes to its middle, so that its pose says where it is.
        middle = pose(mesh.bounds.mean(axis=0) * metres)
        parts[name] = Part(name, mesh.scaled(metres).moved(invert(middle)), UPRIGHT[reading.up or "z"] @ middle)
    return Assembly(name_of(folder.resolve().name), parts, notes=(*assumed, *notes))


def mesh_files(folder: Path) -> dict[str, Path]:
    try:
        found = [file for file in folder.iterdir() if file.suffix.lower() in PARSERS and not file.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: cannot list the folder ({error.strerror}). Check its permissions.") from None
    if not found:
        raise InputError(f"{folder}: the folder holds no STL or OBJ file. Export each part into it, in assembled pose.")
    if len(found) > MAX_PARTS:
        raise InputError(f"{folder}: {len(found)} meshes are over the limit of {MAX_PARTS}. Plan it in subassemblies.")
    files: dict[str, Path] = {}
    for file in sorted(found, key=lambda file: (re.sub(r"\d+", lambda n: n[0].zfill(9), file.stem), file.name)):
        name = name_of(file.stem).strip() or "part"
        if name in files:
            raise InputError(f"{file}: {files[name].name} is also a part named {name!r}. Rename or remove one.")
        files[name] = file
    return files
