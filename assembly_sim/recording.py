"""What a simulator measured during a run."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from etasl_py_controller.transforms import Array

LEAST_CHANGE = 1e-5  # in any joint, or any element of a pose


@dataclass
class Recording:
    """A frame is kept when something has moved, and with it only the poses of the parts that have."""

    times: list[float] = field(default_factory=list)
    joints: list[Array] = field(default_factory=list)
    changes: list[Array] = field(default_factory=list)  # frame, part, and the 16 numbers of its pose
    forces: list[tuple[float, float]] = field(default_factory=list)  # time and newtons, while parts touch
    _poses: Array | None = None

    def add(self, time: float, joints: Array, poses: Array, exactly: bool = False) -> None:
        if self._poses is None or exactly:
            self._poses, moved = poses.copy(), np.arange(len(poses))
        else:
            moved = (np.abs(poses - self._poses).max(axis=(1, 2)) > LEAST_CHANGE).nonzero()[0]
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

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        np.savez_compressed(buffer, times=self.times, joints=self.joints, changes=self.changes, forces=self.forces)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Recording":
        arrays = np.load(io.BytesIO(content))
        return cls(
            arrays["times"].tolist(),
            list(arrays["joints"]),
            list(arrays["changes"]),
            list(map(tuple, arrays["forces"].tolist())),
        )
