"""Checks on the paths that a command or a node is given."""

import os
from pathlib import Path

from assembly_base.errors import InputError
from assembly_base.files import is_folder, read_text
from cad_assembly_planner.model.plan import MAX_PLAN_BYTES


def is_plan(path: Path) -> bool:
    """Returns whether a path is a plan file. The suffix is not enough, since Onshape's files end in .json too."""
    return path.suffix.lower() == ".json" and '"rootAssembly"' not in read_text(path, MAX_PLAN_BYTES)


def check_output(folder: Path) -> None:
    """Refuses an output folder that cannot be written, before any long work starts."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))
    if not (is_folder(existing) and os.access(existing, os.W_OK | os.X_OK)):
        raise InputError(f"{folder}: cannot write there, since {existing} is no writable folder. Choose another -o.")
