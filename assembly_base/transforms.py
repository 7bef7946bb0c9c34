"""Rigid transforms as plain 4x4 arrays."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]

Array = NDArray[np.float64]
Triple = Sequence[float] | Array

GRAVITY = 9.81  # m/s^2, down the z axis


def pose(position: Triple = (0, 0, 0), rotation: Array | None = None) -> Array:
    matrix = np.eye(4)
    matrix[:3, 3] = position
    if rotation is not None:
        matrix[:3, :3] = rotation
    return matrix


def invert(a_from_b: Array) -> Array:
    rotation = a_from_b[:3, :3].T
    return pose(-rotation @ a_from_b[:3, 3], rotation)


def apply(a_from_b: Array, points: Array) -> Array:
    return points @ a_from_b[:3, :3].T + a_from_b[:3, 3]


def unit(vector: Array) -> Array:
    return vector / float(np.linalg.norm(vector))


def _skew(x: float, y: float, z: float) -> Array:
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]], float)


def axis_rotation(axis: Triple, angle: float) -> Array:
    """Rodrigues' formula, for a unit axis."""
    skew = _skew(*axis)
    return np.eye(3) + math.sin(angle) * skew + (1 - math.cos(angle)) * skew @ skew


def rpy_rotation(angles: Triple) -> Array:
    """Roll, pitch and yaw about fixed axes, as in URDF. Quarter turns come out exact, which keeps Jacobians sparse."""
    roll, pitch, yaw = (axis_rotation(axis, angle) for axis, angle in zip(np.eye(3), angles, strict=True))
    rotation = yaw @ pitch @ roll
    return np.where(np.abs(rotation - rotation.round()) < 1e-9, rotation.round(), rotation) + 0.0


def quaternion_of(rotation: Array) -> Array:
    """Returns the rotation's quaternion as (x, y, z, w), with w >= 0."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation.tolist()
    outer = np.array(  # four times the quaternion's product with itself
        [
            [1 + xx - yy - zz, xy + yx, xz + zx, zy - yz],
            [xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx],
            [xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy],
            [zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz],
        ]
    )
    quaternion = unit(outer[outer.diagonal().argmax()])
    return quaternion if quaternion[3] >= 0 else -quaternion


def wxyz_of(rotation: Array) -> Array:
    """The quaternion with its scalar first."""
    return np.roll(quaternion_of(rotation), 1)


def rotation_vector(rotation: Array) -> Array:
    """The axis times the angle."""
    quaternion = quaternion_of(rotation)
    sine = float(np.linalg.norm(quaternion[:3]))
    return quaternion[:3] * (2 * math.atan2(sine, quaternion[3]) / sine if sine > 1e-12 else 0.0)


def rpy_angles(rotation: Array) -> Array:
    """The inverse of `rpy_rotation`. At a pitch of 90 degrees, the yaw is zero."""
    level = math.hypot(rotation[0, 0], rotation[1, 0])
    yaw = math.atan2(rotation[1, 0], rotation[0, 0]) if level > 1e-9 else 0.0
    unyawed = axis_rotation((0, 0, 1), -yaw) @ rotation
    return np.array([math.atan2(-unyawed[1, 2], unyawed[1, 1]), math.atan2(-rotation[2, 0], level), yaw])


def quaternion_rotation(quaternion: Triple) -> Array:
    """Returns the rotation of a quaternion (x, y, z, w), which need not be normalised. Zero gives NaN."""
    x, y, z, w = quaternion
    skew = _skew(x, y, z)
    return np.eye(3) + (w * skew + skew @ skew) * (2 / (x * x + y * y + z * z + w * w or math.nan))


def basis_around(z: Array) -> Array:
    """A rotation whose third column is the unit vector `z`."""
    x = unit(_cross(np.eye(3)[np.argmin(np.abs(z))], z))
    return np.column_stack([x, _cross(z, x), z])


def _cross(a: Triple, b: Triple) -> Array:
    """NumPy's takes ten times as long on one pair."""
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def pose_difference(a: Array, b: Array) -> tuple[float, float]:
    """The distance between two poses' origins, and the angle between their orientations."""
    chord = float(np.linalg.norm(a[:3, :3] - b[:3, :3])) / math.sqrt(8)
    return float(np.linalg.norm(a[:3, 3] - b[:3, 3])), 2 * math.asin(min(chord, 1.0))


def is_rigid(matrix: Array) -> bool:
    if matrix.shape != (4, 4) or not np.isfinite(matrix).all():
        return False
    rotation = matrix[:3, :3]
    orthonormal = (np.abs(rotation @ rotation.T - np.eye(3)) <= 1e-6 + 1e-5 * np.eye(3)).all()
    is_affine = (np.abs(matrix[3] - (0, 0, 0, 1)) <= (1e-8, 1e-8, 1e-8, 1e-5)).all()
    return bool(orthonormal and is_affine and np.linalg.det(rotation) > 0)


def all_three(flags: np.ndarray) -> np.ndarray:
    """Does `all(axis=-1)`, but several times as fast on an axis of length 3."""
    return flags[..., 0] & flags[..., 1] & flags[..., 2]
