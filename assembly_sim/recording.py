"""Records what a simulator measures during a run."""

import io
import json
import math
from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from assembly_base.transforms import Array
from assembly_sim.change import Change, ChangeKind
from assembly_sim.tracks import ROW, Tracks

LEAST_CHANGE = 1e-5  # in the joints, or in the elements of a pose
COLUMNS = ("times", "joints", "changes", "forces", "falls", "wrists", "net_forces")


@dataclass
class Recording:
    """The frames of a run. A frame is stored only if something has moved, with the poses of the parts that moved.

    Of parts that move as one rigid body, only one is recorded, which is called their leader.
    """

    times: list[float] = field(default_factory=list)
    joints: list[Array] = field(default_factory=list)
    changes: "array[float]" = field(default_factory=lambda: array("d"))  # the rows of `Tracks`, end to end
    forces: list[tuple[float, float]] = field(default_factory=list)  # time and newtons, while parts touch
    net_forces: list[float] = field(default_factory=list)  # at the same times, with opposite forces cancelled
    falls: list[tuple[float, int]] = field(default_factory=list)  # when which part was left with nothing to hold it
    wrists: list[Array] = field(default_factory=list)  # time, and the newtons on each arm's wrist
    alterations: list[Change] = field(default_factory=list)
    _poses: Array | None = None
    _leaders: Sequence[int] = ()
    _followed: dict[int, list[float]] = field(default_factory=dict)
    _joints: list[float] = field(default_factory=list)

    def add(self, time: float, joints: Array, poses: Array, leaders: Sequence[int] | None = None) -> None:
        """A frame with the exact poses of all parts. From now on, each part moves with its leader, if it has one."""
        numbers = np.arange(len(poses))
        leaders = numbers.tolist() if leaders is None else leaders
        if self._poses is not None:
            changed = (poses != self._poses).any(axis=(1, 2)) | np.not_equal(leaders, self._leaders)
            numbers = numbers[changed | np.isin(self._leaders, list(self._followed))]
        columns = (np.full(len(numbers), len(self.times)), numbers, poses[numbers].reshape(-1, 16))
        self.changes.frombytes(np.column_stack((*columns, np.take(leaders, numbers))).tobytes())
        self._poses, self._leaders, self._followed, self._joints = poses.copy(), leaders, {}, joints.tolist()
        self.times.append(time)
        self.joints.append(joints)

    def follow(self, time: float, joints: Array, moving: Mapping[int, list[float]]) -> None:
        """Adds a frame if anything has moved. `moving` holds the leaders' flattened poses. Call `add` first."""
        values, has_moved = joints.tolist(), False
        for part, pose in moving.items():
            if part not in self._followed or math.dist(pose, self._followed[part]) > LEAST_CHANGE:
                self._followed[part], has_moved = pose, True
                self.changes.fromlist([len(self.times), part, *pose, part])
        if has_moved or math.dist(values, self._joints) > LEAST_CHANGE:
            self._joints = values
            self.times.append(time)
            self.joints.append(joints)

    def tracks(self) -> Tracks:
        return Tracks(np.array(self.changes).reshape(-1, ROW), len(self.times))

    def frames(self) -> Iterator[tuple[float, Array, Array]]:
        """Time, joint positions, and the poses of all parts."""
        tracks = self.tracks()
        for frame, (time, joints) in enumerate(zip(self.times, self.joints, strict=True)):
            yield time, joints, tracks.poses(tracks.parts, frame)

    def final_poses(self) -> Array:
        tracks = self.tracks()
        return tracks.poses(tracks.parts, len(self.times) - 1)

    def marks(self) -> list[int]:
        return [len(getattr(self, name)) for name in COLUMNS]

    def to_bytes(self, since: Sequence[int] = (0,) * len(COLUMNS), **extras: np.ndarray) -> bytes:
        """Serialises what has been recorded after `since`, which comes from `marks`, together with the `extras`."""
        buffer = io.BytesIO()
        columns: dict[str, Any] = {name: getattr(self, name)[mark:] for name, mark in zip(COLUMNS, since, strict=True)}
        columns["changes"] = np.reshape(columns["changes"], (-1, ROW))
        columns["alterations"] = json.dumps([each.to_json() for each in self.alterations])
        np.savez(buffer, allow_pickle=False, **columns | extras)
        return buffer.getvalue()

    def extend(self, content: bytes) -> dict[str, np.ndarray]:
        """Appends a recording from `to_bytes`, and returns its extra arrays."""
        arrays = dict(np.load(io.BytesIO(content)))
        rows = arrays.pop("changes").astype(float)
        if rows.shape[1:] == (ROW - 1,):  # the first format has no leaders
            rows = np.column_stack((rows, rows[:, 1]))
        self.changes.frombytes(rows.reshape(-1, ROW).tobytes())
        self.times += arrays.pop("times").tolist()
        self.joints += list(arrays.pop("joints"))
        forces = [(time, force) for time, force in arrays.pop("forces").tolist()]
        self.forces += forces
        self.net_forces += list(arrays.pop("net_forces", [force for _, force in forces]))
        self.falls += [(time, int(part)) for time, part in arrays.pop("falls").tolist()]
        self.wrists += list(arrays.pop("wrists"))
        self.alterations = [
            Change(ChangeKind(each["kind"]), tuple(each["parts"]), each["text"], each["seconds"], each.get("until"))
            for each in json.loads(str(arrays.pop("alterations", "[]")))
        ]
        return arrays
