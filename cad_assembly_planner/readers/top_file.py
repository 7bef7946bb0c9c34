"""Finds which of the CAD files in a folder is the top-level assembly."""

from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path, PureWindowsPath

from assembly_base.errors import InputError
from cad_assembly_planner.readers.names import name_of

LINKING = {".step": "cad.step", ".stp": "cad.step", ".fcstd": "cad.freecad"}  # each module has a linked_files(path)


def top_files(files: Sequence[Path]) -> list[Path]:
    """Returns the files that no other links to. If some of them have links of their own, it returns only those."""
    links: dict[Path, set[str]] = {file: set() for file in files}
    for file in files if len(files) > 1 else ():
        if module := LINKING.get(file.suffix.lower()):
            with suppress(InputError):  # a damaged file is reported if it is opened
                names = import_module(f"{__package__}.{module}").linked_files(file)
                links[file] = {PureWindowsPath(name).name.casefold() for name in names if name} - {_key(file)}
    linked = set().union(*links.values())
    tops = [file for file in files if _key(file) not in linked]
    return [file for file in tops if links[file]] or tops


def _key(file: Path) -> str:
    return name_of(file.name).casefold()
