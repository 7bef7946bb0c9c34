"""Every kind of input, into one `Assembly`."""

from pathlib import Path

from cad_assembly_planner.assembly import Assembly
from cad_assembly_planner.progress import Progress, silent
from cad_assembly_planner.readers.assembly_yaml import read_assembly_yaml
from cad_assembly_planner.readers.conventions import METRES, UPRIGHT
from cad_assembly_planner.readers.mesh_folder import read_mesh_folder
from etasl_py_controller.errors import InputError, unknown_name
from etasl_py_controller.files import is_file, is_folder

ASSEMBLY_FILE = "assembly.yaml"


def read_assembly(
    path: Path | str,
    units: str | None = None,
    up: str | None = None,
    *,
    allow_outside: bool = False,
    progress: Progress = silent,
) -> Assembly:
    """Read a folder of meshes or an assembly YAML. A folder that holds assembly.yaml stands for that file."""
    path = Path(path)
    for kind, value, known in (("unit", units, METRES), ("up axis", up, UPRIGHT)):
        if value is not None and value not in known:
            raise InputError(unknown_name(kind, value, known))
    if is_file(path / ASSEMBLY_FILE):
        path /= ASSEMBLY_FILE
    if is_folder(path):
        return read_mesh_folder(path, units, up, progress)
    if path.suffix.lower() in (".yaml", ".yml"):
        return read_assembly_yaml(path, units, up, allow_outside, progress)
    problem = "this kind of file cannot be read" if is_file(path) else "there is no such file or folder"
    raise InputError(f"{path}: {problem}. Give a folder of STL or OBJ files, or an assembly YAML.")
