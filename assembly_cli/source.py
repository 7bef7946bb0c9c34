"""The INPUT of a command, and its output folder."""

import os
from argparse import Namespace
from pathlib import Path

from assembly_cli.terminal import progress_bar, say
from cad_assembly_planner.assembly import Assembly
from cad_assembly_planner.plan_writer import MAX_PLAN_BYTES
from cad_assembly_planner.readers import read_assembly
from etasl_py_controller.errors import InputError
from etasl_py_controller.files import is_folder, read_text


def read_input(options: Namespace) -> Assembly:
    with progress_bar() as progress:
        assembly = read_assembly(
            options.input,
            options.units,
            options.up,
            allow_outside=options.allow_outside,
            progress=progress,
            meshes=options.meshes,
        )
    for note in assembly.notes:
        say(note)
    return assembly


def is_plan(path: Path) -> bool:
    """Onshape's files end in .json too."""
    return path.suffix.lower() == ".json" and '"rootAssembly"' not in read_text(path, MAX_PLAN_BYTES)


def check_output(folder: Path) -> None:
    """Refuse before the long work, not after it."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))
    if not (is_folder(existing) and os.access(existing, os.W_OK | os.X_OK)):
        raise InputError(f"{folder}: cannot write there, since {existing} is no writable folder. Choose another -o.")
