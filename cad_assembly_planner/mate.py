"""A CAD mate as data, and as the controller's relation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from etasl_py_controller import mates
from etasl_py_controller.entities import Cylinder, Entity, Line, Plane, Point, Sphere
from etasl_py_controller.expressions import FrameLike, Scalar
from etasl_py_controller.relations import Relation
from etasl_py_controller.transforms import Array

# The values that each kind of entity needs besides its point.
ENTITY_KEYS = {
    "point": (),
    "line": ("direction",),
    "plane": ("direction",),
    "sphere": ("radius",),
    "cylinder": ("direction", "radius"),
}
_ENTITIES: dict[str, Callable[..., Entity]] = {
    kind.__name__.lower(): kind for kind in (Point, Line, Plane, Sphere, Cylinder)
}
_PLAIN_MATES = {
    mate.__name__: mate
    for mate in (mates.coincident, mates.concentric, mates.parallel, mates.perpendicular, mates.tangent)
}
VALUED_MATES = ("distance", "angle")
MATE_KINDS = (*_PLAIN_MATES, *VALUED_MATES)


@dataclass(frozen=True, eq=False)
class MateEntity:
    """A point, line, plane, sphere or cylinder, in its part's frame."""

    part: str
    kind: str
    point: Array
    direction: Array | None = None
    radius: float | None = None

    def placed(self, pose: FrameLike) -> Entity:
        values = (getattr(self, key) for key in ENTITY_KEYS[self.kind])
        return _ENTITIES[self.kind](self.point, *values).moved(pose)

    def to_json(self) -> dict[str, Any]:
        values = {key: np.asarray(getattr(self, key)).tolist() for key in ("point", *ENTITY_KEYS[self.kind])}
        return {"part": self.part, "entity": self.kind, **values}


@dataclass(frozen=True, eq=False)
class Mate:
    """`value` is the metres of a distance mate, or the radians of an angle mate."""

    name: str
    kind: str
    a: MateEntity
    b: MateEntity
    alignment: mates.Alignment = "closest"
    value: float = 0.0

    @property
    def parts(self) -> tuple[str, str]:
        return self.a.part, self.b.part

    def relation(self, poses: Mapping[str, FrameLike]) -> Relation:
        a, b = (entity.placed(poses[entity.part]) for entity in (self.a, self.b))
        if self.kind == "angle":
            return mates.at_angle(a, b, self.value)
        if self.kind == "distance":
            return mates.at_distance(a, b, self.value, self.alignment)
        return _PLAIN_MATES[self.kind](a, b, self.alignment)

    def residuals(self, poses: Mapping[str, Array]) -> Array:
        """By how much the mate is unmet at these poses: metres and radians."""
        return np.array([Scalar(row).value() for row in self.relation(poses).violation().elements()])

    def to_json(self) -> dict[str, Any]:
        value = {"value": self.value} if self.kind in VALUED_MATES else {}
        entities = {"a": self.a.to_json(), "b": self.b.to_json()}
        return {"name": self.name, "type": self.kind, **entities, "alignment": self.alignment, **value}
