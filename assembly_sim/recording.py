"""What a simulator measured during a run."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from etasl_py_controller.transforms import Array

LEAST_CHANGE = 1e-5  # in any joint, or any element of a pose
COLUMNS = ("times", "joints", "changes", "forces", "falls", "wrists")


@dataclass
class Recording:
    """A frame is kept when something has moved, and with it only the poses of the parts that have."""

    times: list[float] = field(default_factory=list)
    joints: list[Array] = field(default_factory=list)
    changes: list[Array] = field(default_factory=list)  # frame, part, and the 16 numbers of its pose
    forces: list[tuple[float, float]] = field(default_factory=list)  # time and newtons, while parts touch
    falls: list[tuple[float, int]] = field(default_factory=list)  # when which part was left with nothing to hold it
    wrists: list[Array] = field(default_factory=list)  # time, and the newtons on each arm's wrist
    _poses: Array | None = None

    def add(self, time: float, joints: Array, poses: Array, exactly: bool = False, only: Sequence[int] = ()) -> None:
        """A caller that knows which parts have moved may say so with `only`."""
        if self._poses is None or exactly:
            self._poses, moved = poses.copy(), np.arange(len(poses))
        elif only:
            moved = np.array(only)
        else:
            moved = (np.abs(poses - self._poses).max(axis=(1, 2), initial=0) > LEAST_CHANGE).nonzero()[0]
            if not len(moved) and np.abs(joints - self.joints[-1]).max() <= LEAST_CHANGE:
                return
            self._poses[moved] = poses[moved]
        self.changes += [np.append([len(self.times), part], poses[part]) for part in moved]
        self.times.append(time)
        self.joints.append(joints)

    def frames(self) -> Iterator[tuple[float, Array, Array]]:
        """Time, joint positions, and the poses of all parts in an array that is reused."""
        changes = np.array(self.changes)
        poses = np.zeros((int(changes[:, 1].max()) + 1, 4, 4))
        starts = np.searchsorted(changes[:, 0], np.arange(len(self.times) + 1))
        for frame, (time, joints) in enumerate(zip(self.times, self.joints, strict=True)):
            rows = changes[starts[frame] : starts[frame + 1]]
            poses[rows[:, 1].astype(int)] = rows[:, 2:].reshape(-1, 4, 4)
            yield time, joints, poses

    def final_poses(self) -> Array:
        latest = {int(change[1]): change[2:].reshape(4, 4) for change in self.changes}
        return np.array([latest[part] for part in sorted(latest)])

    def marks(self) -> list[int]:
        return [len(getattr(self, name)) for name in COLUMNS]

    def to_bytes(self, since: Sequence[int] = (0,) * len(COLUMNS), **extras: np.ndarray) -> bytes:
        """What has been added since some `marks`."""
        buffer = io.BytesIO()
        columns: dict[str, Any] = {name: getattr(self, name)[mark:] for name, mark in zip(COLUMNS, since, strict=True)}
        np.savez(buffer, allow_pickle=False, **columns | extras)
        return buffer.getvalue()

    def extend(self, content: bytes) -> dict[str, np.ndarray]:
        """Returns the extras."""
        arrays = dict(np.load(io.BytesIO(content)))
        self.times += arrays.pop("times").tolist()
        self.joints += list(arrays.pop("joints"))
        self.changes += list(arrays.pop("changes"))
        self.forces += [(time, force) for time, force in arrays.pop("forces").tolist()]
        self.falls += [(time, int(part)) for time, part in arrays.pop("falls").tolist()]
        self.wrists += list(arrays.pop("wrists"))
        return arrays
