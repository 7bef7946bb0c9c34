"""Converts the six channel types to and from ROS messages."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Point, Pose, Quaternion, Twist, Vector3, Wrench
from std_msgs.msg import Float64

from assembly_base.errors import InputError
from assembly_base.transforms import Array, is_rigid, pose, quaternion_of, quaternion_rotation


class Channel(NamedTuple):
    message: Any
    read: Callable[[Any], Array]
    write: Callable[[Array], Any]


def _triples(*vectors: Any) -> Array:
    return np.array([value for vector in vectors for value in (vector.x, vector.y, vector.z)])


def _rotation(message: Any) -> Array:
    return quaternion_rotation((message.x, message.y, message.z, message.w))


def pose_of(message: Any) -> Array:
    return pose(_triples(message.position), _rotation(message.orientation))


def poses_by_name(names: Sequence[str], messages: Sequence[Any]) -> dict[str, Array]:
    poses = [pose_of(message) for message in messages]
    if not names or len(names) != len(poses) or not all(map(is_rigid, poses)):
        raise InputError("give one pose for each part, each with a quaternion that is not zero.")
    return dict(zip(names, poses, strict=True))


def pose_message(frame: Array) -> Any:
    return Pose(Point(*frame[:3, 3]), Quaternion(*quaternion_of(frame[:3, :3])))


CHANNELS = {
    "Scalar": Channel(Float64, lambda message: np.array([message.data]), lambda value: Float64(float(value))),
    "Vector": Channel(Point, _triples, lambda value: Point(*value)),
    "Rotation": Channel(Quaternion, _rotation, lambda value: Quaternion(*quaternion_of(value))),
    "Frame": Channel(Pose, pose_of, pose_message),
    "Twist": Channel(Twist, lambda m: _triples(m.linear, m.angular), lambda v: Twist(Vector3(*v[:3]), Vector3(*v[3:]))),
    "Wrench": Channel(
        Wrench, lambda m: _triples(m.force, m.torque), lambda v: Wrench(Vector3(*v[:3]), Vector3(*v[3:]))
    ),
}
