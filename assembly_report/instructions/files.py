"""Writes instructions.html, instructions.pdf and bom.csv."""

from pathlib import Path

from assembly_base.files import write_atomically
from assembly_report.instructions.animation import animation
from assembly_report.instructions.contents import contents, pictures_of
from assembly_report.instructions.manual import Manual
from assembly_report.instructions.parts_list.bom import bom_csv
from assembly_report.pdf import typeset
from assembly_report.templates import render


def save_instructions(manual: Manual, folder: Path) -> list[Path]:
    data, pictures = contents(manual), pictures_of(manual)
    files: dict[str, str | bytes] = {
        "instructions.html": render(
            "instructions/instructions.html", **data, pictures=pictures, scene=animation(manual)
        ),
        "instructions.pdf": typeset(Path(__file__).with_name("instructions.typ"), data, pictures),
        "bom.csv": bom_csv(manual.items),
    }
    for name, content in files.items():
        write_atomically(folder / name, content)
    return [folder / name for name in files]
