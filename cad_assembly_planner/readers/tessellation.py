"""Exact CAD shapes as meshes, by way of the OpenCASCADE process."""

import pickle
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from manifold3d import Manifold

from cad_assembly_planner.geometry.mesh import Mesh
from cad_assembly_planner.geometry.repair import close_mesh
from cad_assembly_planner.geometry.solid import from_manifold, to_manifold
from cad_assembly_planner.readers.conventions import MM
from cad_assembly_planner.readers.reading import Reading
from etasl_py_controller.errors import InputError

MAX_SECONDS = 600


def tessellated(files: Sequence[Path], source: Path, reading: Reading) -> Any:
    """What opencascade.py makes of files in a folder of their own."""
    answer, start = files[0].with_name("answer"), time.monotonic()
    command = [sys.executable, "-P", str(Path(__file__).with_name("opencascade.py")), str(answer), *map(str, files)]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            while process.poll() is None:
                reading.progress("Meshing", 0, 1)
                if time.monotonic() - start > MAX_SECONDS:
                    raise InputError(
                        f"{source}: meshing it takes over the limit of {MAX_SECONDS} s. Export simpler parts."
                    )
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.1)
        finally:
            process.kill()
    if process.returncode:
        raise InputError(f"{source}: its geometry cannot be read. The file is damaged: export it again.")
    return pickle.loads(answer.read_bytes())


def joined(solids: Sequence[tuple[np.ndarray, np.ndarray]], label: str) -> tuple[Mesh, list[str]]:
    """The bodies of one part as one mesh in metres, and a note if it had to be repaired."""
    closed = [close_mesh(Mesh(vertices, faces), label) for vertices, faces in solids]
    mesh = (
        closed[0][0] if len(closed) == 1 else from_manifold(sum((to_manifold(mesh) for mesh, _ in closed), Manifold()))
    )
    repairs = [repair for _, own in closed for repair in own]
    return mesh.scaled(MM), [f"Repaired {label}: {' and '.join(dict.fromkeys(repairs))}."] if repairs else []
