"""The geometric entities that mates relate."""

from copy import copy
from typing import Self

from etasl_py_controller.expressions.values import Frame, FrameLike, Scalar, ScalarLike, Vector, VectorLike


class Entity:
    def __init__(self, point: VectorLike) -> None:
        self.point = Vector(point)

    def moved(self, frame: FrameLike) -> Self:
        """Returns the entity, which is given in `frame`, in the coordinates of that frame's parent."""
        moved = copy(self)
        moved.point = Frame(frame) @ self.point
        return moved


class Directed(Entity):
    def __init__(self, point: VectorLike, direction: VectorLike) -> None:
        super().__init__(point)
        self.direction = Vector(direction).normalized()

    def moved(self, frame: FrameLike) -> Self:
        moved = super().moved(frame)
        moved.direction = Frame(frame).rotation @ self.direction
        return moved


class Point(Entity):
    pass


class Line(Directed):
    pass


class Plane(Directed):
    """`direction` is the normal."""


class Sphere(Point):
    def __init__(self, point: VectorLike, radius: ScalarLike) -> None:
        super().__init__(point)
        self.radius = Scalar(radius)


class Cylinder(Line):
    def __init__(self, point: VectorLike, direction: VectorLike, radius: ScalarLike) -> None:
        super().__init__(point, direction)
        self.radius = Scalar(radius)
