"""Every kind of input, into one `Assembly`."""

from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path

from cad_assembly_planner.assembly import Assembly
from cad_assembly_planner.errors import listed
from cad_assembly_planner.geometry.repair import storable
from cad_assembly_planner.progress import Progress, silent
from cad_assembly_planner.readers.conventions import METRES, UPRIGHT
from cad_assembly_planner.readers.mesh_file import PARSERS
from cad_assembly_planner.readers.mesh_folder import read_mesh_folder
from cad_assembly_planner.readers.reading import Reading
from cad_assembly_planner.readers.top_file import top_files
from etasl_py_controller.errors import InputError, unknown_name
from etasl_py_controller.files import is_file, is_folder

ASSEMBLY_FILE = "assembly.yaml"
# Each module has a read(path, reading). It is imported only when needed, since OpenCASCADE takes a second.
READERS = {".step": "step", ".stp": "step", ".fcstd": "freecad", ".json": "onshape", ".txt": "solidworks"}
KINDS = "a folder of STL or OBJ files, an assembly YAML, a STEP or FreeCAD file, Onshape JSON or a SolidWorks mate dump"


def read_assembly(
    path: Path | str,
    units: str | None = None,
    up: str | None = None,
    *,
    allow_outside: bool = False,
    progress: Progress = silent,
    meshes: Path | None = None,
) -> Assembly:
    """`meshes` is the folder of the parts of an Onshape or SolidWorks file, if they do not lie beside it."""
    units, up = units and units.lower(), up and up.lower()
    for kind, value, known in (("unit", units, METRES), ("up axis", up, UPRIGHT)):
        if value is not None and value not in known:
            raise InputError(unknown_name(kind, value, known))
    assembly = _read(Path(path), Reading(Path(path), units, up, allow_outside, progress, meshes))
    stored = cache(storable)
    return replace(assembly, parts={name: replace(p, mesh=stored(p.mesh)) for name, p in assembly.parts.items()})


def source_file(path: Path) -> Path:
    """A folder stands for its assembly.yaml, or for the one CAD file that no other links to if it has no meshes."""
    try:
        files = sorted(file for file in path.iterdir() if not file.name.startswith(".")) if is_folder(path) else []
    except OSError:
        return path
    named = [file for file in files if file.name.lower() == ASSEMBLY_FILE]
    cad = [file for file in files if file.suffix.lower() in READERS and file.suffix.lower() != ".txt"]
    has_meshes = any(file.suffix.lower() in PARSERS for file in files)
    if named or has_meshes or not cad:
        return named[0] if named else path
    if len(tops := top_files(cad)) != 1:
        names = listed(file.name for file in tops or cad)
        raise InputError(f"{path}: any of {names} could be the assembly. Give the path of that file.")
    return tops[0]


def _read(path: Path, reading: Reading) -> Assembly:
    path = source_file(path)
    reading.check_nesting(path)
    if is_folder(path):
        return read_mesh_folder(path, reading)
    if path.suffix.lower() in (".yaml", ".yml"):
        from cad_assembly_planner.readers.assembly_yaml import read_assembly_yaml

        return read_assembly_yaml(path, reading, _read)
    if path.suffix.lower() in READERS and is_file(path):
        return import_module(f"{__name__}.{READERS[path.suffix.lower()]}").read(path, reading)
    problem = "this kind of file cannot be read" if is_file(path) else "there is no such file or folder"
    raise InputError(f"{path}: {problem}. Give {KINDS}.")
