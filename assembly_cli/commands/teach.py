"""cad-assembly teach"""

import contextlib
import io
import socket
import threading
from argparse import Namespace
from functools import partial
from pathlib import Path

import viser

from assembly_base.errors import InputError
from assembly_base.files import is_folder
from assembly_cli.source import read_input
from assembly_report.teaching.page import TeachPage
from assembly_report.teaching.session import Refusal, TeachSession
from assembly_run.paths import check_output
from assembly_run.terminal import progress_bar, say
from cad_assembly_planner.exports.assembly_yaml import save_assembly, update_assembly
from cad_assembly_planner.readers import ASSEMBLY_FILE, source_file
from cad_assembly_planner.readers.own_formats.assembly_yaml import file_metres
from cad_assembly_planner.readers.own_formats.cell_file import load_cell

HOST = "127.0.0.1"


def main(options: Namespace) -> bool:
    source = source_file(options.input)
    is_yaml = source.suffix.lower() in (".yaml", ".yml")
    output = options.output or (source if is_yaml else (source if is_folder(source) else source.parent) / ASSEMBLY_FILE)
    check_output(output.parent)
    edits = is_yaml and output.resolve() == source.resolve()
    if output.exists() and not edits:
        raise InputError(f"{output}: the file exists, and may hold your edits. Teach that file, or choose another -o.")
    port, cell, assembly = _free_port(options.port), load_cell(options.cell), read_input(options)
    with progress_bar() as progress:
        session = TeachSession(assembly, cell, progress)
    with contextlib.redirect_stdout(io.StringIO()):  # its banner
        server = viser.ViserServer(HOST, port, label="cad-assembly teach", verbose=False)
    try:
        TeachPage(
            server, session, partial(_save, session, output, file_metres(source, options.units) if edits else None)
        )
        print(f"Open http://{HOST}:{server.get_port()} in a browser. Ctrl-C ends it.", flush=True)
        with contextlib.suppress(KeyboardInterrupt):
            threading.Event().wait()
    finally:
        with contextlib.redirect_stdout(io.StringIO()):
            server.stop()
    return True


def _free_port(port: int) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except (OSError, OverflowError):
            raise InputError(f"cannot listen on {HOST}:{port}. Give another --port.") from None
        return probe.getsockname()[1]


def _save(session: TeachSession, output: Path, metres: float | None) -> str:
    """With the `metres` of its unit, the file is edited in place."""
    taught, missing = session.taught(), len(session.product.units) - len(session.order)
    if missing and not session.grasps:
        raise Refusal(f"{missing} parts are not placed yet, and no grasp has been adjusted.")
    if metres is None:
        save_assembly(taught, output, overwrite=True)
    else:
        update_assembly(output, taught.order, {name: [grasp] for name, grasp in session.grasps.items()}, metres)
    message = f"Saved the {'grasps, but not the unfinished order,' if missing else 'order and the grasps'} in {output}."
    say(message)
    return message
