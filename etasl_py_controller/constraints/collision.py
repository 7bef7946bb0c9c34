"""Signed distances between shapes, and constraints that keep them apart.

The distance is n . (b - a) for the two closest points. Those slide over the shapes as they move, but to first order
that changes nothing, so the points are found as plain numbers and only the frames are differentiated.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import casadi as ca

from assembly_base.errors import InputError
from assembly_base.transforms import Array
from etasl_py_controller.constraints.relations import within
from etasl_py_controller.constraints.shapes import Capsule, ConvexShape, HalfSpace, Hull, enclosing_capsule, link_points
from etasl_py_controller.constraints.task import Task
from etasl_py_controller.expressions.evaluation import flat
from etasl_py_controller.expressions.functions import clip, conditional, maximum
from etasl_py_controller.expressions.values import Frame, FrameLike, Scalar, Vector


@dataclass(frozen=True, eq=False)
class Obstacle:
    """A shape at a frame, which may move."""

    name: str
    shape: ConvexShape
    frame: FrameLike


def link_obstacle(task: Task, link: str) -> Obstacle:
    """One capsule around a link's collision shapes."""
    frame = task.frame(link)
    capsule, link_from_capsule = enclosing_capsule(link_points(task.robot.links[link]))
    return Obstacle(link, capsule, frame @ Frame(link_from_capsule))


def keep_apart(
    task: Task, these: Iterable[Obstacle | str], those: Iterable[Obstacle | str], margin: float, gain: float = 4.0
) -> None:
    """Adds hard constraints that keep each of `these` `margin` metres from each of `those`. A string names a link."""
    first, second = ([link_obstacle(task, o) if isinstance(o, str) else o for o in side] for side in (these, those))
    for a, b in product(first, second):
        task.add(within(clearance(task, a, b), margin), name=f"{a.name}_clear_of_{b.name}", gain=gain, hard=True)


def clearance(task: Task, a: Obstacle, b: Obstacle) -> Scalar:
    """Returns the signed distance, which is negative where the shapes overlap.

    Capsules and half-spaces have closed forms. A hull's closest point is searched for in each cycle.
    """
    if isinstance(a.shape, HalfSpace):
        a, b = b, a
    if isinstance(a.shape, HalfSpace):
        raise InputError("two half-spaces have no distance. Make one of them a box.")
    first, second = Frame(a.frame), Frame(b.frame)
    if isinstance(b.shape, HalfSpace):
        return _height(task, a.shape, second.inverse() @ first)
    if isinstance(a.shape, Capsule) and isinstance(b.shape, Capsule):
        return _between_capsules(a.shape, first, b.shape, second)
    from etasl_py_controller.constraints.closest_points import Witnesses  # SciPy is slow to import

    relative = first.inverse() @ second
    found = task.probe(flat(relative.sx), 9, Witnesses(a.shape, b.shape).compute)
    return (relative @ Vector(found[3:6]) - Vector(found[:3])).dot(Vector(found[6:]))


def _height(task: Task, shape: Capsule | Hull, frame: Frame) -> Scalar:
    if isinstance(shape, Capsule):
        return frame.origin.z - abs(frame.rotation.z.z) * (shape.length / 2) - shape.radius

    def lowest(up: Array, out: Array) -> None:
        out[:] = shape.points[(shape.points @ up).argmin()]

    return (frame @ Vector(task.probe(ca.vec(frame.sx[2, :3]), 3, lowest))).z


def _between_capsules(a: Capsule, first: Frame, b: Capsule, second: Frame) -> Scalar:
    u, w, apart = first.rotation.z, second.rotation.z, second.origin - first.origin
    cosine, along_u, along_w = u.dot(w), apart.dot(u), apart.dot(w)
    sine_squared = 1 - cosine * cosine
    crossing = conditional(sine_squared - 1e-9, (along_u - cosine * along_w) / maximum(sine_squared, 1e-9), along_u)
    t = clip(clip(crossing, -a.length / 2, a.length / 2) * cosine - along_w, -b.length / 2, b.length / 2)
    s = clip(along_u + t * cosine, -a.length / 2, a.length / 2)
    return (apart + w * t.frozen() - u * s.frozen()).norm() - a.radius - b.radius
