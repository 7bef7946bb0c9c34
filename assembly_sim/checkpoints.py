"""Saves and restores a simulated cell's state. Unlike a real cell's, it is lost when the process ends."""

import zipfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from assembly_base.errors import InputError
from assembly_base.files import read_bytes
from assembly_base.transforms import Array
from assembly_sim.physics import Holder
from assembly_sim.recording import Recording
from assembly_sim.simulated_cell import SimulatedCell

MAX_BYTES = 2**30


class Checkpoints:
    """Takes checkpoints. Each holds the cell's state, and the motion recorded since the previous one."""

    def __init__(self, cell: SimulatedCell, marks: Sequence[int] | None = None) -> None:
        self._cell, self._marks = cell, marks or Recording().marks()

    def take(self) -> bytes:
        cell = self._cell
        holders = [
            (holder.kind, holder.name) if holder else ("", "")
            for holder in map(cell.attachments.holders.get, cell.numbers)
        ]
        state = {
            "positions": cell.positions,
            "poses": cell.poses,
            "holders": np.array(holders),
            "cycles": np.array(cell.cycles),
        }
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
            poses, holders = dict(zip(parts, state["poses"], strict=True)), state["holders"].tolist()
        except (InputError, ValueError, KeyError, EOFError, OSError, zipfile.BadZipFile):
            raise InputError(
                f"{file}: the simulator's saved state is missing or damaged. Run again without --resume."
            ) from None
    cell = start(poses, state["positions"])
    for part, (kind, name) in zip(parts, holders, strict=True):
        cell.attachments.weld(part, Holder(kind, name) if kind else None)
    cell.recording, cell.cycles = recording, int(state["cycles"])
    return cell
