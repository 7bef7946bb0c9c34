"""Implements eTaSL's Lua module `collision`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from assembly_base.errors import InputError
from assembly_base.files import read_text
from assembly_base.transforms import Array, pose, rpy_rotation
from etasl_py_controller.constraints.collision import Obstacle, clearance
from etasl_py_controller.constraints.shapes import Capsule, ConvexShape, Hull
from etasl_py_controller.constraints.task import Task
from etasl_py_controller.expressions.values import Frame, Scalar, ScalarLike
from etasl_py_controller.lua.modules import Modules

MAX_OBJ_BYTES = 20 * 2**20
ALONG = {"X": (0, math.pi / 2, 0), "Y": (-math.pi / 2, 0, 0), "Z": (0, 0, 0)}


@dataclass(frozen=True, eq=False)
class CollisionShape:
    shape: ConvexShape
    offset: Array


def collision(task: Task, modules: Modules) -> dict[str, Callable[..., object]]:
    names: dict[str, Callable[..., object]] = {
        "Box": lambda x, y, z: CollisionShape(Hull.box(x, y, z), pose()),
        "Sphere": lambda radius: CollisionShape(Capsule(radius), pose()),
        "ConvexObject": lambda name: CollisionShape(Hull(_obj_points(modules, name)), pose()),
        "distance_between": partial(_distance_between, task),
    }
    for axis in ALONG:
        names[f"Capsule{axis}"] = partial(_along, axis, Capsule)
        names[f"Cone{axis}"] = partial(_along, axis, Hull.cone)
        names[f"Cylinder{axis}"] = partial(_cylinder, axis)
    return names


def _along(axis: str, make: Callable[[float, float], ConvexShape], radius: float, length: float) -> CollisionShape:
    return CollisionShape(make(radius, length), pose(rotation=rpy_rotation(ALONG[axis])))


def _cylinder(axis: str, x: float, y: float, z: float) -> CollisionShape:
    sizes = {"X": x, "Y": y, "Z": z}
    length = sizes.pop(axis)
    return _along(axis, Hull.cylinder, max(sizes.values()) / 2, length)


def _obj_points(modules: Modules, name: str) -> Array:
    path = modules.path(name, ".obj")
    lines = (line.split() for line in read_text(path, MAX_OBJ_BYTES).split("\n"))
    try:
        return np.array([words[1:4] for words in lines if words[:1] == ["v"]], float)
    except ValueError:
        raise InputError(f"{path}: a vertex needs three numbers. Export the file again.") from None


def _distance_between(task: Task, *arguments: object) -> Scalar:
    """Returns the distance between two objects.

    Each is given as a frame, a shape, and optionally a radius that inflates it and a margin, which is ignored.
    """
    half = len(arguments) // 2
    if len(arguments) not in (4, 6, 8):
        raise InputError("give a frame, a shape, a radius and a margin for each of the two objects.")
    (a, radius_a), (b, radius_b) = _side(*arguments[:half]), _side(*arguments[half:])
    return clearance(task, a, b) - radius_a - radius_b


def _side(frame: object, shape: object, radius: object = 0.0, _: object = 0.0) -> tuple[Obstacle, ScalarLike]:
    if not isinstance(shape, CollisionShape):
        raise InputError("give a shape, such as Box(x, y, z), after each frame.")
    return Obstacle("shape", shape.shape, Frame(frame) @ Frame(shape.offset)), Scalar(radius)
