"""The INPUT of a command, and its output folder."""

from argparse import Namespace

from assembly_run.terminal import progress_bar, say
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.readers import read_assembly


def read_input(options: Namespace) -> Assembly:
    with progress_bar() as progress:
        assembly = read_assembly(
            options.input,
            options.units,
            options.up,
            allow_outside=options.allow_outside,
            progress=progress,
            meshes=options.meshes,
            process=options.process,
        )
    for note in assembly.notes:
        say(note)
    return assembly
