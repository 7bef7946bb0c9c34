"""Saves and restores a simulated cell's state. Unlike a real cell's, it is lost when the process ends."""

import io
import zipfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from assembly_base.errors import InputError
from assembly_base.files import read_bytes
from assembly_base.transforms import Array
from assembly_sim.recording import Recording
from assembly_sim.simulated_cell import SimulatedCell

MAX_BYTES = 2**30
DAMAGE = (InputError, ValueError, KeyError, EOFError, OSError, zipfile.BadZipFile)


class Checkpoints:
    """Takes checkpoints. Each holds the cell's state, and the motion recorded since the previous one."""

    def __init__(self, cell: SimulatedCell, marks: Sequence[int] | None = None) -> None:
        self._cell, self._marks = cell, marks or Recording().marks()

    def take(self) -> bytes:
        cell = self._cell
        state = {"positions": cell.positions, "poses": cell.physics.part_poses(), "cycles": np.array(cell.cycles)}
        state |= cell.state()
        content, self._marks = cell.recording.to_bytes(self._marks, **state), cell.recording.marks()
        return content


def restored(
    files: Sequence[Path], parts: Sequence[str], start: Callable[[Mapping[str, Array], Array], SimulatedCell]
) -> SimulatedCell:
    """Rebuilds a cell from its checkpoint files. `start` makes a cell from part poses and joint positions."""
    recording = Recording()
    for file in files:
        try:
            state = recording.extend(read_bytes(file, MAX_BYTES))
            poses = dict(zip(parts, state["poses"], strict=True))
        except DAMAGE:
            raise _damaged(file) from None
    cell = start(poses, state["positions"])
    cell.restore(state)
    recording.alterations = recording.alterations or cell.recording.alterations
    cell.recording, cell.cycles = recording, int(state["cycles"])
    return cell


def saved_offsets(file: Path) -> Array:
    """Returns how far each place of a run with contact is off. There are none if the run was welded."""
    try:
        return np.load(io.BytesIO(read_bytes(file, MAX_BYTES))).get("offsets", np.zeros((0, 4, 4)))
    except DAMAGE:
        raise _damaged(file) from None


def _damaged(file: Path) -> InputError:
    return InputError(f"{file}: the simulator's saved state is missing or damaged. Run again without --resume.")
