"""Convex shapes for collision constraints. Each is centred on its frame, with its axis along z."""

import math
from dataclasses import dataclass

import numpy as np

from assembly_base.errors import InputError
from assembly_base.robot import Link, Shape
from assembly_base.transforms import Array, apply, basis_around, pose

RIM_POINTS = 24


@dataclass(frozen=True)
class Capsule:
    """All points within `radius` of a segment. With no length it is a ball."""

    radius: float
    length: float = 0.0

    def __post_init__(self) -> None:
        if not (0 <= self.radius < math.inf and 0 <= self.length < math.inf):
            raise InputError("give a capsule a radius and a length of zero or more.")


@dataclass(frozen=True)
class HalfSpace:
    """Everything below the frame's xy plane, such as a table."""


@dataclass(frozen=True, eq=False)
class Hull:
    """The convex hull of points, such as a part's vertices."""

    points: Array

    def __post_init__(self) -> None:
        points = self.points
        if points.ndim != 2 or points.shape[1] != 3 or not len(points) or not np.isfinite(points).all():
            raise InputError("give a hull its points as rows of three finite numbers.")
        if np.linalg.matrix_rank(points - points[0], 1e-9) < 3:
            raise InputError("this shape is flat. Give it a size above zero in all three directions.")

    @classmethod
    def box(cls, x: float, y: float, z: float) -> "Hull":
        return cls((np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * (x, y, z))

    @classmethod
    def cylinder(cls, radius: float, length: float) -> "Hull":
        """A prism around the cylinder, less than 1 % wider."""
        return cls(np.vstack([_rim(radius, -length / 2), _rim(radius, length / 2)]))

    @classmethod
    def cone(cls, radius: float, length: float) -> "Hull":
        return cls(np.vstack([_rim(radius, -length / 2), (0, 0, length / 2)]))


ConvexShape = Capsule | HalfSpace | Hull


def enclosing_capsule(points: Array) -> tuple[Capsule, Array]:
    """A capsule along the points' longest direction, and its pose."""
    axes = basis_around(np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0])
    local = points @ axes
    middle = (local.min(axis=0) + local.max(axis=0))[:2] / 2
    across = np.linalg.norm(local[:, :2] - middle, axis=1)
    radius = 1.05 * float(across.max())  # a little more, so that the segment can be shorter
    cover = np.sqrt(radius**2 - across**2)
    low, high = float((local[:, 2] + cover).min()), float((local[:, 2] - cover).max())
    return Capsule(radius, max(high - low, 0.0)), pose(axes @ (*middle, (low + high) / 2), axes)


def link_points(link: Link) -> Array:
    """Points whose hull holds a link's collision shapes."""
    if not link.shapes or any(shape.kind == "mesh" for shape in link.shapes):
        raise InputError(
            f"link {link.name!r} has no box, cylinder or sphere to collide with. Give it a Capsule instead."
        )
    return np.vstack([apply(shape.link_from_shape, _hull_of(shape).points) for shape in link.shapes])


def _hull_of(shape: Shape) -> Hull:
    if shape.kind == "box":
        return Hull.box(*shape.size)
    return Hull.cylinder(shape.size[0], shape.size[1] if shape.kind == "cylinder" else 2 * shape.size[0])


def _rim(radius: float, height: float) -> Array:
    angles = (np.arange(RIM_POINTS) + 0.5) * 2 * math.pi / RIM_POINTS
    outer = radius / math.cos(math.pi / RIM_POINTS)
    return np.column_stack([outer * np.cos(angles), outer * np.sin(angles), np.full(RIM_POINTS, height)])
