"""Lets a run resume after the looks of its robot have changed, as those of the shipped arms may with a release."""

from contextlib import suppress
from pathlib import Path

from assembly_base.errors import InputError
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.plan import PLAN_FILE
from cad_assembly_planner.readers.own_formats.plan_file import load_plan


def urdf_as_stored(cell: Cell, folder: Path) -> str:
    """Returns the cell's URDF as the folder's plan has it, since the journal holds a digest of that text."""
    with suppress(InputError):
        if (stored := load_plan(folder / PLAN_FILE).with_robots.cell).matches(cell):
            return stored.portable[0]
    return cell.portable[0]
