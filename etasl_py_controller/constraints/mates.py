"""CAD mates as relations whose residuals are smooth, and of full rank, at the solution.

A norm or an atan2 of a cross product has no derivative where it is zero, which is where a mate ends up. So every
mate that brings two things together uses signed components instead. A cylinder counts as its axis and a sphere as
its centre, except in `tangent`.
"""

import math
from typing import Literal

from assembly_base.errors import InputError, unknown_name
from etasl_py_controller.constraints.entities import Cylinder, Directed, Entity, Line, Plane, Point, Sphere
from etasl_py_controller.constraints.relations import Relation
from etasl_py_controller.expressions.functions import atan2, conditional, maximum, minimum, sqrt
from etasl_py_controller.expressions.values import Scalar, ScalarLike, Vector

Alignment = Literal["aligned", "anti_aligned", "closest"]
ALIGNMENTS = ("aligned", "anti_aligned", "closest")
# Lines within 0.6 degrees count as parallel. Their true closest points are far away, and swing wildly.
PARALLEL_SINE = 0.01
ANGLE_ROUNDING = 1e-6


def distance(a: Entity, b: Entity) -> Scalar:
    """Returns the unsigned distance in metres. To a plane, it is measured from the line's or first plane's point."""
    a, b = in_order(a, b)
    if isinstance(b, Plane):
        return abs(_height(a, b))
    if not isinstance(b, Line):
        return (a.point - b.point).norm()
    beside = (a.point - b.point).cross(b.direction).norm()
    if not isinstance(a, Line):
        return beside
    normal = a.direction.cross(b.direction)
    sine = maximum(normal.norm(), PARALLEL_SINE / 2)
    return conditional(sine - PARALLEL_SINE, abs((a.point - b.point).dot(normal)) / sine, beside)


def angle(a: Entity, b: Entity) -> Scalar:
    """The angle in radians: 0 to pi between like entities, and from -pi/2 to pi/2 between a line and a plane."""
    first, second = _directed("angle", a, b)
    sine, cosine = first.direction.cross(second.direction).norm(), first.direction.dot(second.direction)
    return atan2(cosine, sine) if _is_mixed(first, second) else atan2(sine, cosine)


def coincident(a: Entity, b: Entity, alignment: Alignment = "closest") -> Relation:
    return Relation.zero("coincident", *_together(a, b, alignment))


def concentric(a: Entity, b: Entity, alignment: Alignment = "closest") -> Relation:
    if isinstance(a, Plane) or isinstance(b, Plane):
        raise InputError("a plane has no centre. Make cylinders, lines, spheres or points concentric.")
    return Relation.zero("concentric", *_together(a, b, alignment))


def parallel(a: Entity, b: Entity, alignment: Alignment = "closest") -> Relation:
    return Relation.zero("parallel", *_parallel(*_directed("parallel", a, b), alignment))


def perpendicular(a: Entity, b: Entity, alignment: Alignment = "closest") -> Relation:
    first, second = _directed("perpendicular", a, b)
    if _is_mixed(first, second):
        return Relation.zero("perpendicular", *_turn(first.direction, second.direction, alignment))
    return Relation.zero("perpendicular", _lean(first.direction, second.direction))


def at_angle(a: Entity, b: Entity, radians: ScalarLike) -> Relation:
    """Hold `angle(a, b)`. A constant angle that lines the directions up removes two freedoms, not one."""
    first, second = _directed("angle", a, b)
    if isinstance(radians, int | float):
        between = math.pi / 2 - radians if _is_mixed(first, second) else radians
        if not -ANGLE_ROUNDING <= between <= math.pi + ANGLE_ROUNDING:
            raise InputError("an angle is 0 to 180 degrees, or -90 to 90 between a line and a plane. Correct it.")
        if abs(math.sin(between)) < ANGLE_ROUNDING:
            side: Alignment = "aligned" if math.cos(between) > 0 else "anti_aligned"
            return Relation.zero("angle", *_turn(first.direction, second.direction, side))
    return Relation.zero("angle", angle(a, b) - radians)


def at_distance(a: Entity, b: Entity, metres: ScalarLike, alignment: Alignment = "closest") -> Relation:
    """Hold a distance. From a plane it is signed along the normal, that of `b` if both are planes.

    Two lines are made parallel as well, as CAD programs do. `tangent` leaves them free to cross.
    """
    a, b = in_order(a, b)
    if isinstance(metres, int | float) and not isinstance(b, Plane):
        if metres < 0:
            raise InputError("only a distance from a plane can be negative. Give a positive distance.")
        if metres == 0:
            return Relation.zero("distance", *_together(a, b, alignment))
    gap = _height(a, b) if isinstance(b, Plane) else distance(Point(a.point), b)
    if isinstance(a, Directed) and isinstance(b, Directed):
        return Relation.zero("distance", gap - metres, *_parallel(a, b, alignment))
    return Relation.zero("distance", gap - metres)


def tangent(a: Entity, b: Entity, alignment: Alignment = "closest") -> Relation:
    """A cylinder or sphere against a line or plane. `aligned` puts it on the side of the plane's normal."""
    body, other = (a, b) if isinstance(a, Cylinder | Sphere) else (b, a)
    if not isinstance(body, Cylinder | Sphere) or isinstance(other, Cylinder) or not isinstance(other, Line | Plane):
        raise InputError("a tangent mate needs one cylinder or sphere, and one line or plane.")
    if isinstance(other, Line):
        return Relation.zero("tangent", distance(body, other) - body.radius)
    height = _height(body, other)
    gap = height - _side(height, alignment) * body.radius
    if isinstance(body, Cylinder):
        return Relation.zero("tangent", gap, _lean(body.direction, other.direction))
    return Relation.zero("tangent", gap)


def _together(a: Entity, b: Entity, alignment: Alignment) -> list[Scalar]:
    a, b = in_order(a, b)
    apart = a.point - b.point
    if not isinstance(b, Directed):
        return [apart.x, apart.y, apart.z]
    residuals = [_height(a, b)] if isinstance(b, Plane) else _across(apart, b.direction)
    return residuals + (_parallel(a, b, alignment) if isinstance(a, Directed) else [])


def in_order(a: Entity, b: Entity) -> tuple[Entity, Entity]:
    """Sorts two entities so that points come before lines, and lines before planes."""
    for entity in (a, b):
        if not isinstance(entity, Entity):
            raise InputError(f"a mate relates a Point, Line, Plane, Cylinder or Sphere, not {type(entity).__name__}.")
    first, second = sorted((a, b), key=lambda entity: isinstance(entity, Directed) + isinstance(entity, Plane))
    return first, second


def _directed(mate: str, a: Entity, b: Entity) -> tuple[Directed, Directed]:
    if not (isinstance(a, Directed) and isinstance(b, Directed)):
        raise InputError(f"{mate} needs two directions. Give it lines, planes or cylinders.")
    return a, b


def _is_mixed(a: Directed, b: Directed) -> bool:
    return isinstance(a, Plane) != isinstance(b, Plane)


def _height(entity: Entity, plane: Plane) -> Scalar:
    return (entity.point - plane.point).dot(plane.direction)


def _across(vector: Vector, axis: Vector) -> list[Scalar]:
    """Returns the two components perpendicular to a unit axis, in a basis that is smooth in each hemisphere."""
    pole = conditional(axis.z + 0.1, 1.0, -1.0)  # off the equator, where upright designs put their axes
    mirror = axis + Vector((0, 0, pole))
    reflected = vector - mirror * (vector.dot(mirror) / (1 + pole * axis.z))
    return [reflected.x, reflected.y]


def _side(value: Scalar, alignment: Alignment) -> Scalar:
    if alignment not in ALIGNMENTS:
        raise InputError(unknown_name("alignment", alignment, ALIGNMENTS))
    return conditional(value, 1.0, -1.0) if alignment == "closest" else Scalar(1.0 if alignment == "aligned" else -1.0)


def _parallel(a: Directed, b: Directed, alignment: Alignment) -> list[Scalar]:
    return [_lean(a.direction, b.direction)] if _is_mixed(a, b) else _turn(a.direction, b.direction, alignment)


def _lean(u: Vector, w: Vector) -> Scalar:
    """The angle by which two unit vectors miss a right angle."""
    return atan2(u.dot(w), u.cross(w).norm())


def _turn(u: Vector, w: Vector, alignment: Alignment) -> list[Scalar]:
    """Two components whose length is the angle between two unit vectors."""
    side = _side(u.dot(w), alignment)
    (x, y), cosine = _across(u, w), side * u.dot(w)
    # Exactly opposed directions can turn either way, so pick one.
    x = x + conditional(minimum(-cosine, 1e-6 - x * x - y * y), 2e-3, 0.0)
    sine = sqrt(maximum(x * x + y * y, 1e-12))
    return [component * atan2(sine, cosine) / sine for component in (x, y)]
